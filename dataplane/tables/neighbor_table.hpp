#pragma once

#include <map>

#include "dataplane/tables/interface_table.hpp"
#include "dataplane/tables/path_versions.hpp"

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
        Resolved(MacAddress mac, NeighborId id, Instant now) : mac_(mac), id_(id) {
            needs_confirming(now);
        }

        MacAddress mac() const { return mac_; }
        /// None if all are taken.
        NeighborId id() const { return id_; }
        /// True for one caller every 30 s. Linux does not see forwarded traffic, so it would let a
        /// neighbour that is in use go stale unchecked.
        bool needs_confirming(Instant now) const {
            return confirmations_.admit(now, std::chrono::seconds(30), Ticks(1));
        }

    private:
        MacAddress mac_;
        NeighborId id_;
        mutable RateLimiter confirmations_;
    };

    struct Record {
        MacAddress mac;
        Claim claim;
    };
    using Records = std::map<NeighborKey, Record>;

    static constexpr std::size_t id_end = 1U << 16;

    NeighborTable(InterfaceTable& interfaces, PathVersions& paths, FlowHasher hash, Rcu& rcu)
        : interfaces_(interfaces),
          resolved_(limits::neighbors, hash, rcu),
          keys_(id_end, Access::sparse),
          paths_(paths),
          rcu_(rcu) {}

    const Resolved* find(Key key) const { return resolved_.find(key); }
    /// An id outlives its neighbour, and means the same until PathVersions::routes rises.
    Key key_of(NeighborId id) const { return keys_[index_of(id)]; }

    /// The rest is for the writer, which has checked each change.
    void put(const Neighbor& neighbor, Claim claim, Instant now);
    void erase(const NeighborKey& key);

    const Records& records() const { return records_; }
    const Claim* claim_of(const NeighborKey& key) const;

private:
    Key stored_key(const NeighborKey& key) const;
    NeighborId take_id(Key key);

    InterfaceTable& interfaces_;
    RcuMap<Key, Resolved> resolved_;
    PageArray<Key> keys_;
    Records records_;
    std::size_t next_id_ = 1;
    std::vector<NeighborId> spent_ids_;  ///< MFT rows may still have these.
    std::vector<NeighborId> free_ids_;
    PathVersions& paths_;
    Rcu& rcu_;
};

}  // namespace ramify
