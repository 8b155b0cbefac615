#include "tests/controlplane/support/recorder.hpp"

namespace ramify::control::testing {

Recorder::Recorder(Scheduler& scheduler)
    : scheduler_(scheduler), answering_(scheduler, [this] {
          for (const auto& done : std::exchange(readers_, {})) {
              done(counts);
          }
      }) {}

void Recorder::send(const std::string& interface, Octets packet) {
    sent.push_back({scheduler_.now(), interface, std::move(packet)});
}

void Recorder::write(Update update) {
    ++writes;
    const auto apply = [&](auto& table, const auto& entry) {
        if (update.operation == Operation::put) {
            validate(entry).value();
            table[entry.key] = entry;
        } else {
            table.erase(entry.key);
        }
    };
    if (const auto* entry = std::get_if<MftEntry>(&update.entry)) {
        apply(mft, *entry);
    } else {
        apply(routes, std::get<Mroute>(update.entry));
    }
}

const UnicastRoute* Recorder::route_to(Address destination) const {
    const auto* found = unicast.longest_match(destination);
    return found != nullptr ? &found->second : nullptr;
}

void Recorder::read_counts(Flow /*flow*/, const std::string& /*input*/,
                           const std::string& /*output*/, std::function<void(TrafficCounts)> done) {
    readers_.push_back(std::move(done));
    answering_.start({});
}

std::chrono::system_clock::time_point Recorder::wall_time() const {
    constexpr std::chrono::sys_days start = std::chrono::year(2026) / 1 / 1;
    return start + scheduler_.now().time_since_epoch();
}

void Recorder::log(log::Level /*level*/, std::string_view message) {
    logged.emplace_back(message);
}

std::string Recorder::route(Flow flow) const {
    const auto found = routes.find(MrouteKey::of(flow));
    if (found == routes.end()) {
        return "none";
    }
    return fmt::format("{} > {}", found->second.input, fmt::join(found->second.outputs, ","));
}

Interface ethernet(const std::string& name, std::string_view address) {
    return {.name = name,
            .link = PortLink{name},
            .addresses = {InterfaceAddress::parse(address).value()},
            .mtu = 1500};
}

std::uint64_t counted(const Link& link, const Counter& counter) {
    const auto found = link.counters.find(counter);
    return found != link.counters.end() ? found->second : 0;
}

}  // namespace ramify::control::testing
