#pragma once

#include <variant>

#include "controlplane/core/component.hpp"

/// What a border router and the gateway of its central domain tell each other. BorderFact in
/// control.proto says what each kind means either way.
namespace ramify::control::border {

/// In a gateway's routes, the interface that stands for a border router's other domains.
inline constexpr std::string_view outside = "cm-outside";

/// That a router or a gateway takes from the other.
inline constexpr std::size_t most_facts = 1U << 22U;

struct SourceRoute {
    Prefix sources;
    std::uint8_t metric = 0;

    bool operator==(const SourceRoute&) const = default;
};

struct Wish {
    std::optional<Group> group;  ///< None for all.

    auto operator<=>(const Wish&) const = default;
};

using Fact = std::variant<Candidate, SourceRoute, Wish, Mroute>;
/// Alternative for alternative.
using FactKey = std::variant<Address, Prefix, Wish, MrouteKey>;
using Facts = std::map<FactKey, Fact>;

inline FactKey key_of(const Fact& fact) {
    return std::visit(Overloaded{
                          [](const Candidate& candidate) { return FactKey(candidate.id); },
                          [](const SourceRoute& route) { return FactKey(route.sources); },
                          [](const Wish& wish) { return FactKey(wish); },
                          [](const Mroute& route) { return FactKey(route.key); },
                      },
                      fact);
}

/// Puts a fact that holds, or erases one that does not. False if that changes nothing.
inline bool record(Facts& facts, const Fact& fact, bool holds) {
    if (!holds) {
        return facts.erase(key_of(fact)) != 0;
    }
    const auto [known, is_new] = facts.try_emplace(key_of(fact), fact);
    return is_new || std::exchange(known->second, fact) != fact;
}

/// Those of one kind, in the order of their keys.
template <class Kind>
auto facts_of(const Facts& facts) {
    const std::size_t kind = Fact(Kind()).index();
    const std::array<FactKey, 4> firsts{Address(), Prefix(), Wish(), MrouteKey()};
    const auto end =
        kind + 1 < firsts.size() ? facts.lower_bound(firsts.at(kind + 1)) : facts.end();
    return std::ranges::subrange(facts.lower_bound(firsts.at(kind)), end) |
           std::views::transform(
               [](const auto& each) -> const Kind& { return std::get<Kind>(each.second); });
}

struct FactChange {
    Fact fact;  ///< If it is removed, only its key counts.
    bool is_removed = false;
};

struct FactBatch {
    std::uint64_t election_id = 0;
    bool mark = false;
    std::vector<FactChange> changes;
    bool sweep = false;
};

/// Of a route that has one source and one group.
inline Flow flow_in(const MrouteKey& key) {
    return {key.source.value_or(Address()), Group(key.groups.address())};
}

}  // namespace ramify::control::border
