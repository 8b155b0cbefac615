#pragma once

#include <atomic>
#include <map>
#include <memory>
#include <span>

#include "dataplane/tables/counters.hpp"
#include "dataplane/tables/interface_directory.hpp"
#include "dataplane/tables/prefix_trie.hpp"
#include "dataplane/tables/tunnel_index.hpp"

namespace ramify {

/// A link without what may change while its interface exists.
Interface::Link identity_of(Interface::Link link);

/// The logical interfaces: by id, by VLAN and by tunnel for workers, by name for the writer.
class InterfaceTable {
public:
    struct Record {
        Interface entry;
        Claim claim;
        std::size_t users = 0;      ///< References from other entries, but for its attendants.
        std::optional<Claim> twin;  ///< Of its HostInterface entry.
        std::shared_ptr<const InterfaceState> state;
    };
    using Records = std::map<std::string, Record, std::less<>>;

    InterfaceTable(std::span<Port* const> ports, FlowHasher hash, Counters& counters, Rcu& rcu);

    /// Not null for an id that came from a route.
    const InterfaceState* by_id(InterfaceId id) const {
        return by_id_[index_of(id)].load(std::memory_order_acquire);
    }
    /// For an id from an earlier poll: its interface, unless that has been deleted since.
    const InterfaceState* same(InterfaceId id, std::uint32_t serial) const {
        // A deletion clears the VLAN's slot first, so what is still there outlasts this poll.
        const InterfaceState* state = by_id(id);
        state = state != nullptr ? by_vlan(state->port_id, state->slot()) : nullptr;
        return state != nullptr && state->serial == serial ? state : nullptr;
    }
    /// `vlan` has 12 bits, and is 0 for untagged.
    const InterfaceState* by_vlan(PortId port, std::uint16_t vlan) const {
        return by_vlan_[index_of(port)][vlan].load(std::memory_order_acquire);
    }
    bool is_own_address(Address address) const { return own_addresses_.find(address).has_value(); }
    const TunnelIndex& tunnels() const { return tunnels_; }

    /// For any thread.
    const InterfaceDirectory& directory() const { return directory_; }

    /// The rest is for the writer, which has checked each change.
    void put(const Interface& entry, Claim claim);
    void erase(std::string_view name);
    void set_twin(std::string_view name, std::optional<Claim> claim);

    const Record* find(std::string_view name) const;
    Record& at(std::string_view name) { return records_.find(name)->second; }
    const Record& at(InterfaceId id) const { return *records_by_id_[index_of(id)]; }
    const Records& records() const { return records_; }
    std::size_t twin_count() const { return twin_count_; }
    /// For workers too.
    std::span<Port* const> ports() const { return *ports_.load(std::memory_order_acquire); }
    /// The list must outlive the table. The ports that have interfaces keep their places.
    void set_ports(const std::vector<Port*>& ports) { ports_ = &ports; }
    const Port* find_port(std::string_view name) const;
    /// A port with the Ethernet address that a bridge would have.
    std::shared_ptr<Port> make_port(const std::string& name, const BridgeLink& bridge) const;
    /// The interface that has `link`, if one does.
    const Record* holder_of(const Interface::Link& link) const;

    /// Counts a reference to an interface, and its end.
    InterfaceId use(std::string_view name);
    void release(InterfaceId id) { --records_by_id_[index_of(id)]->users; }

private:
    using Slot = std::atomic<const InterfaceState*>;

    std::optional<Attachment> locate(const Interface::Link& link) const;
    Attachment attach(const Interface& entry, Port* own_port);
    void publish(Record& record, const Attachment& attachment, std::shared_ptr<Port> own_port);
    void count_addresses(const Interface& entry, int change);

    std::vector<Port*> first_ports_;
    std::atomic<const std::vector<Port*>*> ports_ = &first_ports_;
    PageArray<Slot> by_id_;
    PageArray<std::array<Slot, 4096>> by_vlan_;
    PrefixTrie own_addresses_;  ///< The value is how many interfaces have the address.
    TunnelIndex tunnels_;
    InterfaceDirectory directory_;
    Records records_;
    std::vector<Record*> records_by_id_;
    IdPool<InterfaceId> ids_;
    std::uint32_t next_serial_ = 1;
    std::size_t twin_count_ = 0;
    Counters& counters_;
    Rcu& rcu_;
};

}  // namespace ramify
