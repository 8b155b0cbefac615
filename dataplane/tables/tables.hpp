#pragma once

#include <functional>
#include <map>
#include <set>

#include "dataplane/tables/bridge_table.hpp"
#include "dataplane/tables/host_stack.hpp"
#include "dataplane/tables/mft_table.hpp"
#include "dataplane/tables/mroute_table.hpp"
#include "dataplane/tables/neighbor_table.hpp"
#include "dataplane/tables/owners.hpp"
#include "dataplane/tables/rpf_table.hpp"
#include "dataplane/tables/unicast_table.hpp"

namespace ramify {

/// The tables that have a limit of their own.
enum class TableKind : std::uint8_t {
    interfaces,
    flows,
    group_prefixes,
    rpf_routes,
    neighbors,
    unicast_routes,
    host_interfaces,
    mft_entries,
    mft_gateways,
    policers,
    bridges,
    bridge_ports,
    bridge_controls,
    bridge_members,
    bridge_addresses
};
inline constexpr std::size_t table_kinds = 15;

TableKind table_for(const EntryKey& key);

/// Whether the entry goes with the interfaces that it names, and never keeps one from being
/// deleted.
bool is_attendant(const Entry& entry);

struct TableUsage {
    std::string_view name;
    std::size_t used = 0;
    std::size_t capacity = 0;
};

/// Counts the starts and the ends of batches.
struct TableVersion {
    std::uint64_t steps = 0;

    /// Whether no batch is under way.
    bool is_settled() const { return steps % 2 == 0; }
    bool operator==(const TableVersion&) const = default;
};

/// See TableChange in proto/ramify/v1/events.proto.
struct ChangedTables {
    bool interfaces = false;
    bool rpf_routes = false;
    std::set<std::string> unicast_route_owners;
    bool bridge_members = false;
    BridgeTable::PortNames waiting_ports;  ///< For the log alone.

    bool any() const {
        return interfaces || rpf_routes || bridge_members || !unicast_route_owners.empty();
    }
};

/// Everything that decides a packet's fate, and the counters. Workers read the members directly.
/// The methods treat all kinds of entry alike, and are for the writer alone.
class Tables {
public:
    struct Options {
        std::span<Port* const> ports;
        std::vector<NumaNode> workers;
        std::size_t max_flows = 0;
        std::uint64_t hash_seed = 0;
        HostStack* host = nullptr;  ///< With none, twins exist in the tables only.
        std::size_t max_mft_entries = 1024;
    };

    explicit Tables(const Options& options);

    /// The memory that is worth having in hugepages.
    static std::size_t hot_bytes(std::size_t max_flows, std::size_t max_mft_entries,
                                 std::size_t workers);

    /// These two take changes that Admission has passed.
    void put(const Entry& entry, Claim claim, Instant now);
    void erase(const EntryKey& key);

    /// These two enclose the changes of a batch. `publish` returns when every worker sees them.
    void begin_changes() { ++version_; }
    ChangedTables publish(const Owners& owners, Instant now);
    TableVersion version() const { return {version_.load(std::memory_order_acquire)}; }

    std::optional<Entry> get(const EntryKey& key) const;
    const Claim* claim_of(const EntryKey& key) const;
    TableUsage usage(TableKind kind) const;
    /// The keys whose claims match, each before those that its entry depends on.
    std::vector<EntryKey> select(const std::function<bool(Claim)>& matches) const;
    /// The keys of the entries that name an interface, if it exists.
    std::vector<EntryKey> users_of(const std::string& interface) const;

    Rcu rcu;
    PathVersions paths;
    Counters counters;
    InterfaceTable interfaces;
    MrouteTable mroutes;
    RpfTable rpf;
    UnicastTable unicast;
    NeighborTable neighbors;
    MftTable mft;
    BridgeTable bridges;
    HostStack* host;  ///< Not for workers.

private:
    void put_interface(const Interface& interface, Claim claim);
    void put_twin(const std::string& interface, Claim claim);
    void put_route(const UnicastRoute& route, Claim claim);
    void erase_route(Prefix prefix);
    void erase_interface(const std::string& name);
    void erase_twin(const std::string& interface);
    bool differs(const Entry& entry, Claim claim) const;

    alignas(64) std::atomic<std::uint64_t> version_ = 0;
    alignas(64) ChangedTables changed_;  ///< In this batch.
    std::set<OwnerId> route_owners_;     ///< Whose unicast routes it has changed.
};

}  // namespace ramify
