#pragma once

#include <map>
#include <vector>

#include "dataplane/tables/interface_table.hpp"

namespace ramify {

struct StoredHop {
    InterfaceId interface{};
    Address gateway;  ///< 0.0.0.0 for each packet's destination.

    auto operator<=>(const StoredHop&) const = default;
};

/// What a unicast route does. Routes that do the same share one, and it never changes.
struct Treatment {
    RouteAction action = RouteAction::forward;
    std::vector<StoredHop> hops;

    auto operator<=>(const Treatment&) const = default;
};

/// The unicast routes. Each address changes from one treatment to the next in a single store.
class UnicastTable {
public:
    struct Record {
        PrefixTrie::Value treatment = 0;
        Claim claim;
    };
    struct Replaced {
        bool changed = false;  ///< Whether packets now fare otherwise.
        OwnerId owner{};       ///< The new one, if there was no route.
    };
    using Records = std::map<Prefix, Record>;

    UnicastTable(InterfaceTable& interfaces, FlowHasher hash, Rcu& rcu);

    /// That of the longest match, or null.
    const Treatment* find(Address destination) const {
        const auto id = trie_.find(destination);
        return id ? by_id_[*id].load(std::memory_order_acquire) : nullptr;
    }

    /// Which of `count` next hops a flow prefers. Ports are left out: fragments have none.
    std::size_t spread(Address source, Address destination, std::size_t count) const {
        return hash_(std::uint64_t{source.bits()} << 32U | destination.bits()) * count >> 32U;
    }

    /// The rest is for the writer, which has checked each change.
    Replaced put(const UnicastRoute& route, Claim claim);
    void erase(Prefix prefix);

    const Records& records() const { return records_; }
    const Claim* claim_of(Prefix prefix) const;
    /// For a prefix in `records()`.
    UnicastRoute route(Prefix prefix) const;
    bool uses(const Record& record, InterfaceId interface) const;

private:
    struct Use {
        PrefixTrie::Value id = 0;
        std::uint32_t routes = 0;
    };

    PrefixTrie::Value acquire(const UnicastRoute& route);
    void release(PrefixTrie::Value id);

    PrefixTrie trie_;
    PageArray<std::atomic<const Treatment*>> by_id_;
    FlowHasher hash_;
    std::map<Treatment, Use> treatments_;
    IdPool<PrefixTrie::Value> ids_;
    Records records_;
    InterfaceTable& interfaces_;
    Rcu& rcu_;
};

}  // namespace ramify
