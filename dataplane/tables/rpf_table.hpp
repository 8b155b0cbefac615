#pragma once

#include <map>
#include <optional>
#include <set>

#include "dataplane/tables/interface_table.hpp"

namespace ramify {

/// Which interface leads back to a source: the written routes and the interfaces' own subnets.
class RpfTable {
public:
    struct Record {
        std::optional<InterfaceId> written;
        Claim claim;                           ///< Of `written`.
        std::multiset<std::string> subnet_of;  ///< The first by name is used.
    };

    RpfTable(InterfaceTable& interfaces, Rcu& rcu);

    std::optional<InterfaceId> find(Address source) const {
        const auto value = trie_.find(source);
        return value ? std::optional(static_cast<InterfaceId>(*value)) : std::nullopt;
    }

    /// The rest is for the writer, which has checked each change.
    void put(const RpfRoute& route, Claim claim);
    void erase(Prefix prefix);
    void add_subnets(const Interface& interface);
    void remove_subnets(const Interface& interface);

    const std::map<Prefix, Record>& records() const { return records_; }
    const Claim* claim_of(Prefix prefix) const;
    /// The route in force for a prefix in `records()`.
    RpfRoute route(Prefix prefix) const;
    std::optional<Prefix> longest_match(Address source) const {
        return trie_.longest_match(source);
    }
    std::size_t written_count() const { return written_count_; }

private:
    void forget_written(Record& record);
    void publish(Prefix prefix);

    InterfaceTable& interfaces_;
    PrefixTrie trie_;
    std::map<Prefix, Record> records_;
    std::size_t written_count_ = 0;
};

}  // namespace ramify
