#pragma once

#include <functional>

#include "dataplane/tables/flow_table.hpp"
#include "dataplane/tables/interface_table.hpp"
#include "dataplane/tables/output_lists.hpp"
#include "dataplane/tables/policers.hpp"

namespace ramify {

/// The multicast routes. Each has a dense id for as long as it exists, which indexes its counters
/// and its record here. Workers read a record only for a group prefix's action.
class MrouteTable {
public:
    using Tenths = std::chrono::duration<std::uint32_t, std::deci>;

    struct Record {
        std::atomic<Action> action;
        MrouteKey key;
        ShortName protocol;
        Claim claim;
        Tenths created;
        Tenths idle_timeout;
        Tenths last_active;
        std::uint32_t last_packets;  ///< The low bits of its count at `last_active`.
        bool idle;                   ///< It has been reported, and has had no packet since.
        bool live;
    };

    MrouteTable(std::size_t max_flows, std::uint64_t seed, InterfaceTable& interfaces,
                Counters& counters, Rcu& rcu);

    /// How many ids a table of `max_flows` can have out.
    static std::size_t id_capacity(std::size_t max_flows);

    const FlowTable& flows() const { return flows_; }
    std::span<const StoredOutput> outputs(Action action) const { return lists_[action.outputs()]; }
    /// The route's `input_mac`.
    std::optional<MacAddress> station(Action action) const {
        return action.checks_station() ? std::optional(lists_.station(action.outputs()))
                                       : std::nullopt;
    }

    RouteTraits traits(Action action) const { return lists_.traits(action.outputs()); }
    const Policers& policers() const { return policers_; }

    /// The most specific route for a packet.
    Action match(FlowKey key) const;

    /// The rest is for the writer, which has checked each change.
    void put(const Mroute& route, Claim claim, Instant now);
    void erase(const MrouteKey& key);

    std::optional<RouteId> find(const MrouteKey& key) const;
    /// Every id in use is below this; the `live` records are the routes.
    std::size_t id_end() const { return ids_.issued(); }
    const Record& record(RouteId id) const { return records_[index_of(id)]; }
    Mroute route(RouteId id) const;
    bool uses(RouteId id, InterfaceId interface) const;

    std::size_t flow_count() const { return flow_count_; }
    std::size_t max_flows() const { return max_flows_; }
    std::size_t prefix_count() const { return prefixes_.size(); }
    std::size_t list_count() const { return lists_.size(); }

    /// Looks at the next `count` ids, round and round, and reports the routes that have been idle
    /// for their timeout since they were last active or reported. It stops early at
    /// `limits::idle_reports`, so that a mass of them does not overrun the subscribers.
    void find_idle(Instant now, std::size_t count,
                   const std::function<void(const Record&)>& report);

private:
    RouteId create(const MrouteKey& key, Tenths now);
    Action compile(RouteId id, const Mroute& route);
    void release(Action action);
    void set_idle_timeout(RouteId id, Tenths timeout, Tenths now);

    FlowTable flows_;
    PrefixTrie prefixes_;
    OutputLists lists_;
    Policers policers_;
    PageArray<Record> records_;
    IdPool<RouteId> ids_;
    InterfaceTable& interfaces_;
    Counters& counters_;
    std::size_t max_flows_;
    std::size_t flow_count_ = 0;
    std::size_t timed_routes_ = 0;
    std::size_t idle_cursor_ = 0;
};

}  // namespace ramify
