#pragma once

#include <map>

#include "dataplane/tables/bridge_state.hpp"
#include "dataplane/tables/interface_table.hpp"
#include "dataplane/tables/rcu_map.hpp"

namespace ramify {

/// The bridges, their ports, and the entries that steer them. Both are in the InterfaceTable too.
class BridgeTable {
public:
    template <class T>
    struct Claimed {
        T entry;
        Claim claim;
    };

    struct PortRecord {
        std::string bridge;
        Attachment place;
        PortNumber number{};
        std::optional<Claimed<BridgePort>> written;
        bool waits = false;  ///< It blocks for want of a state.
    };

    struct Record {
        InterfaceId id{};
        std::map<std::string, PortRecord*> ports;
        std::optional<Claimed<BridgeControl>> control;
        std::size_t statics = 0;
        std::shared_ptr<StationTable> stations;
        std::shared_ptr<const BridgeState> state;
        Instant renewed;
        bool is_renewed = false;  ///< In this batch.
        bool is_outdated = true;
        PortSet to_flush = 0;
        Instant next_ageing;
    };

    using Records = std::map<std::string, Record>;
    using PortNames = std::map<std::string, std::vector<std::string>>;  ///< By bridge.
    using Members = std::map<BridgeMemberKey, Claim>;
    using Statics = std::map<BridgeAddressKey, Claimed<std::string>>;

    BridgeTable(const InterfaceTable& interfaces, FlowHasher hash, Rcu& rcu);

    /// Whether any interface on a device is a bridge's port.
    bool is_on(PortId device) const {
        return (devices_.load(std::memory_order_relaxed) >> index_of(device) & 1U) != 0;
    }
    /// The bridge that an interface is, or is a port of. Null for any other.
    const BridgeState* of(InterfaceId id) const {
        return by_interface_[index_of(id)].load(std::memory_order_acquire);
    }
    /// For a port that `of` has found.
    PortNumber number_of(InterfaceId port) const { return numbers_[index_of(port)]; }

    std::optional<PortNumber> static_port(const BridgeState& bridge, WireMac mac) const {
        const PortSet* port = bridge.has_statics ? sets_.find({bridge.id, mac}) : nullptr;
        return port != nullptr ? std::optional(static_cast<PortNumber>(std::countr_zero(*port)))
                               : std::nullopt;
    }
    /// Where the frames to an Ethernet group go. `group` is theirs if they are IP multicast.
    PortSet ports_for(const BridgeState& bridge, WireMac mac, std::optional<Group> group) const;

    /// The rest is for the writer, which has checked each change. These two are for any interface:
    /// the first follows its put, and the second takes the place of its erase.
    void follow(const Interface& interface);
    void erase_with(InterfaceTable& interfaces, const std::string& name);

    void put(const BridgePort& port, Claim claim);
    void put(const BridgeControl& control, Claim claim);
    /// True if it is new.
    bool put(const BridgeMember& member, Claim claim);
    void put(const BridgeAddress& address, Claim claim);
    void erase(const BridgePortKey& key);
    void erase(const BridgeControlKey& key);
    void erase(const BridgeMemberKey& key);
    void erase(const BridgeAddressKey& key);

    /// Ends a batch, before and after the workers have been waited for.
    void publish(Instant now);
    /// Gives the ports that have begun to block for want of a state.
    PortNames settle();

    /// Frees the room of stations that have aged, about once a second.
    void age(Instant now);
    /// Forgets the stations of a bridge, or of one port, and returns how many.
    std::size_t flush(const std::string& interface);
    void flush(const Port& device);

    const Records& records() const { return records_; }
    const std::map<std::string, PortRecord>& ports() const { return ports_; }
    const Members& members() const { return members_; }
    const Statics& statics() const { return statics_; }
    std::size_t written_ports() const { return written_ports_; }
    std::size_t controls() const { return controls_; }
    PortState state_of(const PortRecord& port) const;

    const Claim* claim_of(const BridgePortKey& key) const;
    const Claim* claim_of(const BridgeControlKey& key) const;
    const Claim* claim_of(const BridgeMemberKey& key) const;
    const Claim* claim_of(const BridgeAddressKey& key) const;
    /// These four take keys that have a claim.
    Entry get(const BridgePortKey& key) const;
    Entry get(const BridgeControlKey& key) const;
    static Entry get(const BridgeMemberKey& key) { return BridgeMember{key}; }
    Entry get(const BridgeAddressKey& key) const;
    /// Adds the keys of the entries whose claims match, or that name an interface.
    void add_keys(std::vector<EntryKey>& keys, const std::function<bool(Claim)>& matches) const;
    void add_keys(std::vector<EntryKey>& keys, const std::string& interface) const;

private:
    /// A bridge, and an Ethernet address or an IPv4 group. 0.0.0.0 stands for all groups.
    class Key {
    public:
        Key(InterfaceId bridge, WireMac mac) : bits_(index_of(bridge) << 49U | index_of(mac)) {}
        Key(InterfaceId bridge, Address group)
            : bits_(index_of(bridge) << 49U | 1ULL << 48U | group.bits()) {}

        std::uint64_t bits() const { return bits_; }
        bool operator==(const Key&) const = default;

    private:
        std::uint64_t bits_;
    };

    PortSet set_at(Key key) const {
        const PortSet* ports = sets_.find(key);
        return ports != nullptr ? *ports : 0;
    }
    void update_membership(const BridgeMemberKey& key);
    void add_port(const Interface& interface);
    void publish(Record& bridge);
    void note_devices();
    bool is_routed(const Record& bridge) const;
    static std::size_t flush(const Record& bridge, PortSet ports);

    std::atomic<std::uint32_t> devices_ = 0;
    PageArray<std::atomic<const BridgeState*>> by_interface_;
    PageArray<PortNumber> numbers_;
    RcuMap<Key, PortSet> sets_;  ///< Of members, and of static addresses.
    const InterfaceTable& interfaces_;
    FlowHasher hash_;
    Rcu& rcu_;
    Records records_;
    std::map<std::string, PortRecord> ports_;
    Members members_;
    Statics statics_;
    std::vector<BridgeAddressKey> new_statics_;  ///< Of this batch.
    std::size_t written_ports_ = 0;
    std::size_t controls_ = 0;
};

}  // namespace ramify
