#pragma once

#include <map>
#include <optional>
#include <set>
#include <span>
#include <unordered_map>
#include <vector>

#include "common/entries.hpp"
#include "controlplane/host/netlink.hpp"
#include "controlplane/host/twin.hpp"

namespace ramify::control::host {

/// A copy of Linux's local and main tables and its nexthop objects, and what they come to for the
/// data plane. It does no I/O.
class Fib {
public:
    /// Takes a route from a dump or a notification. False if it is of no concern.
    bool apply(const netlink::Route& route, bool removed, std::uint16_t flags);
    /// Returns the prefixes whose routes use the object.
    std::vector<Prefix> apply(const netlink::NexthopObject& object, bool removed);

    /// Whether the order of a prefix's routes depends on the order in which they came.
    bool has_ties(Prefix prefix) const;
    /// The prefix's routes of this metric in the main table, in the order in which Linux tries
    /// them.
    std::span<const netlink::Route> find(Prefix prefix, std::uint32_t metric) const;
    /// The first prefix with a route that is above `after`, or the first of all.
    std::optional<Prefix> next(std::optional<Prefix> after) const;

    /// What the data plane must do to treat `prefix` as Linux does; none if Linux would go on to a
    /// shorter prefix.
    std::optional<UnicastRoute> decide(Prefix prefix, const TwinNames& twins) const;

private:
    std::optional<UnicastRoute> decide(const netlink::Route& route, const TwinNames& twins) const;
    std::vector<netlink::Hop> hops_of(const netlink::NexthopObject& object) const;
    bool is_blackhole(const netlink::NexthopObject& object) const;
    void forget_use(const netlink::Route& route);
    void add_users(std::uint32_t id, std::vector<Prefix>& prefixes) const;

    /// Those of each prefix are in the order in which Linux tries them.
    std::map<Prefix, std::vector<netlink::Route>> routes_;
    std::unordered_map<std::uint32_t, netlink::NexthopObject> objects_;
    std::multiset<std::pair<std::uint32_t, Prefix>> users_;         ///< Of each object.
    std::set<std::pair<std::uint32_t, std::uint32_t>> membership_;  ///< An object, and its group.
};

}  // namespace ramify::control::host
