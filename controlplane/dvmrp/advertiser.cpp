#include "controlplane/dvmrp/advertiser.hpp"

#include <algorithm>

#include "controlplane/dvmrp/counters.hpp"

namespace ramify::control::dvmrp {
namespace {

using namespace std::chrono_literals;

/// About nine packets every 10 ms, on each link.
constexpr std::size_t batch_size = 1024;
constexpr Duration batch_gap = 10ms;
constexpr std::size_t most_batches = 4096;

constexpr std::size_t slices = 60;
constexpr std::size_t smallest_slice = 120;

/// Lets the changes that one event brings share a flash update.
constexpr Duration flash_delay = 10ms;

/// RFC 1075 has no probes: its routers find each other by their reports.
bool has_listeners(const Interface& interface) {
    return interface.talks() && (interface.is_rfc1075() || interface.has_two_way_neighbor());
}

void send(const Interface& interface, std::vector<Advert> adverts, std::optional<Address> to = {}) {
    if (interface.is_rfc1075()) {
        for (auto& each : rfc1075::pack_responses(std::move(adverts), interface.message_limit())) {
            interface.send(rfc1075::Packet(std::move(each)), to);
        }
    } else {
        for (auto& each : pack_reports(std::move(adverts), interface.message_limit())) {
            interface.send(Packet{std::move(each)}, to);
        }
    }
}

auto batches_of(const std::ranges::range auto& prefixes) {
    std::vector<std::shared_ptr<std::vector<Prefix>>> batches;
    for (const Prefix prefix : prefixes) {
        if (batches.empty() || batches.back()->size() == batch_size) {
            batches.push_back(std::make_shared<std::vector<Prefix>>());
        }
        batches.back()->push_back(prefix);
    }
    return batches;
}

}  // namespace

Advertiser::Advertiser(Core& core, const Interfaces& interfaces, RouteTable& routes)
    : core_(core),
      interfaces_(interfaces),
      routes_(routes),
      pace_(core.scheduler, [this] { drain(); }),
      flash_(core.scheduler, [this] { send_flash(); }),
      periodic_(core.scheduler, [this] { send_slice(); }) {
    routes.advert_changed.connect([this](Prefix prefix) {
        changed_.insert(prefix);
        flash_.start_within(std::max(flash_delay, next_flash_ - core_.now()));
    });
    core.recovery.listened.connect([this] { pace_.start(batch_gap); });
    const Duration interval = core.config.dvmrp.report_interval;
    periodic_.start(core.random_time(interval / 2, interval));
}

std::vector<Advert> Advertiser::adverts_on(const Interface& interface, const auto& prefixes) const {
    std::vector<Advert> adverts;
    for (const Prefix prefix : prefixes) {
        const Route* route = routes_.all().find(prefix);
        if (const auto advert = route != nullptr ? route->advert_on(interface) : std::nullopt) {
            adverts.push_back(*advert);
        }
    }
    return adverts;
}

void Advertiser::send_table(const Interface& interface) {
    backlogs_[interface.link.id].table_due = true;
    pace_.start_within(batch_gap);
}

void Advertiser::answer(const Neighbor& neighbor, const std::vector<Address>& destinations) const {
    const Interface& interface = neighbor.interface;
    std::vector<Advert> adverts;
    for (const Address destination : destinations) {
        const Route* route = routes_.toward(Prefix(destination, 32));
        if (route != nullptr && route->way && !route->hold_down &&
            rfc1075::can_express(route->prefix) &&
            passes(interface.settings().export_filter, route->prefix)) {
            adverts.push_back(
                {route->prefix, Reach::reachable, route->way->metric, route->way->infinity});
        } else {
            const Prefix network(destination, rfc1075::classful_length(destination));
            if (rfc1075::can_express(network)) {
                adverts.push_back({network, Reach::unreachable, 0, interface.settings().infinity});
            }
        }
    }
    send(interface, std::move(adverts), neighbor.peer.address);
}

void Advertiser::withdraw_all() const {
    for (const Interface& interface : interfaces_ | std::views::values) {
        if (has_listeners(interface)) {
            std::vector<Advert> adverts = adverts_on(interface, routes_.all() | std::views::keys);
            for (Advert& advert : adverts) {
                advert.reach = Reach::unreachable;
            }
            send(interface, std::move(adverts));
        }
    }
}

void Advertiser::send_flash() {
    const std::set<Prefix> changed = std::exchange(changed_, {});
    queue_everywhere({changed.begin(), changed.end()});
    // An update that went nowhere need not delay the first neighbour's.
    if (std::ranges::any_of(interfaces_ | std::views::values, has_listeners)) {
        next_flash_ = core_.now() + core_.config.dvmrp.flash_interval;
    }
}

/// Each interval has the same number of turns. A small table needs only the first.
void Advertiser::send_slice() {
    const auto& table = routes_.all();
    const std::size_t share = std::max(smallest_slice, (table.size() / slices) + 1);
    const bool is_last_turn = slice_ + 1 == slices;
    std::vector<Prefix> prefixes;
    auto route = table.lower_bound(resume_at_);
    for (; route != table.end() && (is_last_turn || prefixes.size() < share); ++route) {
        prefixes.push_back(route->first);
    }
    queue_everywhere(prefixes);

    const bool is_done = route == table.end();
    const std::size_t turns = is_done ? slices - slice_ : 1;
    resume_at_ = is_done ? Prefix() : route->first;
    slice_ = (slice_ + turns) % slices;
    periodic_.start(core_.config.dvmrp.report_interval * turns / slices);
}

void Advertiser::queue_everywhere(const std::vector<Prefix>& prefixes) {
    const auto batches = batches_of(prefixes);
    for (const auto& [id, interface] : interfaces_) {
        if (!has_listeners(interface)) {
            continue;
        }
        std::deque<Batch>& waiting = backlogs_[id].batches;
        if (waiting.size() + batches.size() > most_batches) {
            Core::count(interface.link, counters::report_backlog);
        } else {
            waiting.insert(waiting.end(), batches.begin(), batches.end());
        }
    }
    if (!pace_.running()) {
        pace_.start({});
    }
}

/// A restarted border router could poison a route that it is about to import again. While it says
/// nothing, its neighbours keep what they have, but only until that expires.
void Advertiser::drain() {
    if (core_.recovery.is_listening() && core_.now() < silent_until_) {
        pace_.start(silent_until_ - core_.now());
        return;
    }
    for (auto each = backlogs_.begin(); each != backlogs_.end();) {
        const auto interface = interfaces_.find(each->first);
        Backlog& backlog = each->second;
        const bool is_heard = interface != interfaces_.end() && has_listeners(interface->second);
        if (is_heard && backlog.batches.empty() && std::exchange(backlog.table_due, false)) {
            std::ranges::copy(batches_of(routes_.all() | std::views::keys),
                              std::back_inserter(backlog.batches));
        }
        if (is_heard && !backlog.batches.empty()) {
            send(interface->second, adverts_on(interface->second, *backlog.batches.front()));
            backlog.batches.pop_front();
        }
        const bool has_more = is_heard && (backlog.table_due || !backlog.batches.empty());
        each = has_more ? std::next(each) : backlogs_.erase(each);
    }
    if (!backlogs_.empty()) {
        pace_.start(batch_gap);
    }
}

}  // namespace ramify::control::dvmrp
