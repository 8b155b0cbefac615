#include "tests/controlplane/igmp/lan.hpp"

namespace ramify::control::igmp {
namespace {

constexpr std::size_t any_size = 60'000;

double seconds(Duration time) {
    return std::chrono::duration<double>(time).count();
}

unsigned number_of(Address address) {
    return address.bits() - source(0).bits();
}

std::string numbers_of(const std::vector<Address>& addresses) {
    std::string text;
    for (const Address address : addresses) {
        text += fmt::format(" {}", number_of(address));
    }
    return text;
}

}  // namespace

Address source(unsigned number) {
    return Address(0xc633'6400 + number);
}

std::vector<Address> sources(const std::vector<unsigned>& numbers) {
    std::vector<Address> addresses(numbers.size());
    std::ranges::transform(numbers, addresses.begin(), source);
    return addresses;
}

Address station(unsigned number) {
    return Address(0x0a00'0100 + number);
}

void Lan::start() {
    set_up(true);
}

void Lan::set_up(bool up) {
    core.links.set(entry, up);
    wait({});
}

void Lan::deliver(const Envelope& envelope, Bytes body, MacAddress frame_source) {
    const Octets packet = wrap(envelope, body);
    router.receive(link(), Message::parse(packet, frame_source).value());
    wait({});
}

void Lan::hear(const Query& query, Address sender) {
    for (const auto& [destination, body] : encode(query, any_size)) {
        deliver({sender, destination}, body);
    }
}

void Lan::hear(const Report& report, Address sender, MacAddress frame_source) {
    for (const auto& [destination, body] : encode(report, any_size)) {
        deliver({sender, destination}, body, frame_source);
    }
}

void Lan::report(RecordType type, const std::vector<unsigned>& numbers, unsigned host) {
    hear(Report{3, {{type, tv, sources(numbers)}}}, station(host));
}

void Lan::older_report(unsigned version, unsigned host, Group joined) {
    hear(Report{version, {{is_exclude, joined}}}, station(host));
}

void Lan::older_leave(unsigned host) {
    hear(Report{2, {{to_include, tv}}}, station(host));
}

std::string Lan::members(Group asked) const {
    for (const auto& [where, filter] : core.members.of(asked)) {
        if (where->name() == "lan") {
            return (filter.exclude ? "exclude" : "include") + numbers_of(filter.sources);
        }
    }
    return "none";
}

std::string Lan::state() const {
    const auto list = list_groups(router, {}, 1, {.groups = Prefix(tv.address(), 32)});
    if (list.empty()) {
        return "none";
    }
    std::string text = fmt::format("{} {}", list[0].exclude ? "exclude" : "include",
                                   seconds(list[0].expires.value_or(0s)));
    for (const SourceStatus& each : list[0].sources) {
        text += fmt::format(" {}:{}", number_of(each.address), seconds(each.expires.value_or(0s)));
    }
    return text;
}

Lines Lan::general_queries() {
    return queries(false);
}

Lines Lan::specific_queries() {
    return queries(true);
}

Lines Lan::queries(bool specific) {
    Lines lines;
    for (const auto& sent : std::exchange(platform.sent, {})) {
        const Packet packet = parse(sent.message().body).value();
        const auto* query = std::get_if<Query>(&packet);
        if (query != nullptr && query->group.has_value() == specific) {
            lines.push_back(fmt::format("{}{}{}{}", seconds(sent.time.time_since_epoch()),
                                        query->group ? " " + query->group->to_string() : "",
                                        query->suppress ? " S" : "", numbers_of(query->sources)));
        }
    }
    return lines;
}

Lines Lan::reports() {
    constexpr std::array names{"", "is_in", "is_ex", "to_in", "to_ex", "allow", "block"};
    Lines lines;
    for (const auto& sent : std::exchange(platform.sent, {})) {
        const Packet packet = parse(sent.message().body).value();
        const auto* found = std::get_if<Report>(&packet);
        for (const Record& record : found != nullptr ? found->records : std::vector<Record>()) {
            if (!record.group.is_link_local()) {
                lines.push_back(fmt::format("v{} {} {}{}", found->version,
                                            names.at(std::to_underlying(record.type)), record.group,
                                            numbers_of(record.sources)));
            }
        }
    }
    return lines;
}

}  // namespace ramify::control::igmp
