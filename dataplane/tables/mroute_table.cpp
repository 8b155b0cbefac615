#include "dataplane/tables/mroute_table.hpp"

#include <algorithm>

namespace ramify {
namespace {

using Tenths = MrouteTable::Tenths;

/// Ids beyond the limits, so that a full table need not wait for the workers at each change.
constexpr std::size_t spare_ids = 1024;

static_assert(limits::flows + limits::group_prefixes + spare_ids <= 1U << Action::id_bits);
static_assert(limits::group_prefixes + spare_ids <= FlowTable::spare_slots);

FlowKey flow_key(const MrouteKey& key) {
    const FlowKey exact(Flow{key.source.value_or(Address()), Group(key.groups.address())});
    return key.source ? exact : exact.any_source();
}

Tenths in_tenths(Instant instant) {
    return std::chrono::duration_cast<Tenths>(instant.time_since_epoch());
}

}  // namespace

MrouteTable::MrouteTable(std::size_t max_flows, std::uint64_t seed, InterfaceTable& interfaces,
                         Counters& counters, Rcu& rcu)
    : flows_(max_flows, seed, rcu),
      prefixes_(limits::group_prefixes, rcu),
      lists_(id_capacity(max_flows), rcu),
      policers_(id_capacity(max_flows), rcu),
      records_(id_capacity(max_flows), Access::sparse),
      ids_(id_capacity(max_flows), rcu),
      interfaces_(interfaces),
      counters_(counters),
      max_flows_(max_flows) {}

std::size_t MrouteTable::id_capacity(std::size_t max_flows) {
    return max_flows + limits::group_prefixes + spare_ids;
}

Action MrouteTable::match(FlowKey key) const {
    if (const Action exact = flows_.find(key)) {
        return exact;
    }
    if (const Action any_source = flows_.find(key.any_source())) {
        return any_source;
    }
    const auto id = prefixes_.find(key.flow().group.address());
    return id ? records_[*id].action.load(std::memory_order_acquire) : Action{};
}

void MrouteTable::put(const Mroute& route, Claim claim, Instant now) {
    const auto existing = find(route.key);
    const RouteId id = existing ? *existing : create(route.key, in_tenths(now));
    Record& record = records_[index_of(id)];
    record.claim = claim;
    record.protocol = ShortName(route.protocol);
    set_idle_timeout(id, route.idle_timeout, in_tenths(now));

    // The bucket is there before the first action that needs it, and until the last has gone.
    if (route.policer) {
        policers_.set(id, *route.policer);
    }
    const Action action = compile(id, route);
    const Action previous = record.action.exchange(action, std::memory_order_release);
    if (route.key.groups.is_single()) {
        flows_.set(flow_key(route.key), action);
    } else if (!existing) {
        prefixes_.set(route.key.groups, std::to_underlying(id));
    }
    if (existing) {
        release(previous);
    }
    if (!route.policer) {
        policers_.erase(id);
    }
}

void MrouteTable::erase(const MrouteKey& key) {
    const auto id = find(key);
    if (!id) {
        return;
    }
    if (key.groups.is_single()) {
        flows_.erase(flow_key(key));
        --flow_count_;
    } else {
        prefixes_.erase(key.groups);
    }
    set_idle_timeout(*id, {}, {});
    records_[index_of(*id)].live = false;
    release(record(*id).action);
    policers_.erase(*id);
    ids_.retire(*id);
}

std::optional<RouteId> MrouteTable::find(const MrouteKey& key) const {
    if (key.groups.is_single()) {
        const Action action = flows_.find(flow_key(key));
        return action ? std::optional(action.route()) : std::nullopt;
    }
    const auto id = key.source ? std::nullopt : prefixes_.get(key.groups);
    return id ? std::optional(static_cast<RouteId>(*id)) : std::nullopt;
}

Mroute MrouteTable::route(RouteId id) const {
    const Record& stored = record(id);
    const Action action = stored.action;
    Mroute route{
        .key = stored.key,
        .accept = action.accept(),
        .input_mac = station(action),
        .protocol = std::string(stored.protocol.view()),
        .idle_timeout = std::chrono::duration_cast<std::chrono::seconds>(stored.idle_timeout),
        .others_miss = traits(action).others_miss,
    };
    if (const TokenBucket* bucket = policers_.find(id)) {
        route.policer = bucket->policer();
    }
    if (route.accept == Accept::input) {
        route.input = interfaces_.at(action.input()).entry.name;
    }
    for (const StoredOutput output : outputs(action)) {
        route.outputs.push_back(
            {interfaces_.at(output.interface).entry.name, output.ttl_threshold});
    }
    std::ranges::sort(route.outputs);
    return route;
}

bool MrouteTable::uses(RouteId id, InterfaceId interface) const {
    const Action action = record(id).action;
    return (action.accept() == Accept::input && action.input() == interface) ||
           contains(outputs(action), interface);
}

void MrouteTable::find_idle(Instant now, std::size_t count,
                            const std::function<void(const Record&)>& report) {
    const Tenths time = in_tenths(now);
    std::size_t reports_left = timed_routes_ != 0 ? limits::idle_reports : 0;
    for (std::size_t i = 0; reports_left != 0 && i < std::min(count, id_end()); ++i) {
        idle_cursor_ = (idle_cursor_ + 1) % id_end();
        Record& record = records_[idle_cursor_];
        if (record.idle_timeout == Tenths{}) {
            continue;
        }
        const auto packets =
            static_cast<std::uint32_t>(counters_.route(static_cast<RouteId>(idle_cursor_)).packets);
        if (std::exchange(record.last_packets, packets) != packets) {
            record.last_active = time;
            record.idle = false;
        } else if (time > record.last_active + record.idle_timeout) {
            record.last_active = time;
            record.idle = true;
            --reports_left;
            report(record);
        }
    }
}

RouteId MrouteTable::create(const MrouteKey& key, Tenths now) {
    const RouteId id = ids_.take();
    counters_.clear(id);
    Record& record = records_[index_of(id)];
    record.key = key;
    record.created = now;
    record.live = true;
    flow_count_ += key.groups.is_single() ? 1 : 0;
    return id;
}

Action MrouteTable::compile(RouteId id, const Mroute& route) {
    std::vector<StoredOutput> outputs;
    outputs.reserve(route.outputs.size());
    for (const Output& output : route.outputs) {
        outputs.push_back({interfaces_.use(output.interface), output.ttl_threshold});
    }
    const InterfaceId input =
        route.accept == Accept::input ? interfaces_.use(route.input) : InterfaceId{};
    const OutputListId list =
        lists_.acquire(std::move(outputs), route.input_mac.value_or(MacAddress()),
                       {route.policer.has_value(), route.others_miss});
    return route.input_mac ? Action::from_station(id, list, input)
                           : Action(id, list, route.accept, input);
}

void MrouteTable::release(Action action) {
    if (action.accept() == Accept::input) {
        interfaces_.release(action.input());
    }
    for (const StoredOutput output : outputs(action)) {
        interfaces_.release(output.interface);
    }
    lists_.release(action.outputs());
}

void MrouteTable::set_idle_timeout(RouteId id, Tenths timeout, Tenths now) {
    Record& record = records_[index_of(id)];
    if (record.idle_timeout == Tenths{} && timeout != Tenths{}) {
        ++timed_routes_;
        record.last_active = now;
        record.last_packets = static_cast<std::uint32_t>(counters_.route(id).packets);
    } else if (record.idle_timeout != Tenths{} && timeout == Tenths{}) {
        --timed_routes_;
        record.idle = false;
    }
    record.idle_timeout = timeout;
}

}  // namespace ramify
