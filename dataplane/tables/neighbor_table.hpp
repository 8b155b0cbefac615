#pragma once

#include <map>

#include "dataplane/tables/interface_table.hpp"

namespace ramify {

/// The Ethernet addresses of next hops.
class NeighborTable {
public:
    struct Key {
        InterfaceId interface{};
        Address address;

        std::uint64_t bits() const { return index_of(interface) << 32U | address.bits(); }
        bool operator==(const Key&) const = default;
    };

    /// A neighbour as workers read it.
    class Resolved {
    public:
        Resolved(MacAddress mac, Instant now) : mac_(mac) { needs_confirming(now); }

        MacAddress mac() const { return mac_; }
        /// True for one caller every 30 s. Linux does not see forwarded traffic, so it would let a
        /// neighbour that is in use go stale unchecked.
        bool needs_confirming(Instant now) const {
            return confirmations_.admit(now, std::chrono::seconds(30), Ticks(1));
        }

    private:
        MacAddress mac_;
        mutable RateLimiter confirmations_;
    };

    struct Record {
        MacAddress mac;
        Claim claim;
    };
    using Records = std::map<NeighborKey, Record>;

    NeighborTable(InterfaceTable& interfaces, FlowHasher hash, Rcu& rcu)
        : interfaces_(interfaces), resolved_(limits::neighbors, hash, rcu) {}

    const Resolved* find(Key key) const { return resolved_.find(key); }

    /// The rest is for the writer, which has checked each change.
    void put(const Neighbor& neighbor, Claim claim, Instant now);
    void erase(const NeighborKey& key);

    const Records& records() const { return records_; }
    const Claim* claim_of(const NeighborKey& key) const;

private:
    Key stored_key(const NeighborKey& key) const;

    InterfaceTable& interfaces_;
    RcuMap<Key, Resolved> resolved_;
    Records records_;
};

}  // namespace ramify
