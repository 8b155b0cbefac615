#include "controlplane/host/fib.hpp"

#include <algorithm>
#include <numeric>

#include <linux/rtnetlink.h>

#include "common/limits.hpp"

namespace ramify::control::host {
namespace {

using netlink::Hop;
using netlink::NexthopObject;
using netlink::Route;

/// Linux tries routes in this order: the local table first, then higher TOS, then lower metric.
auto rank(const Route& route) {
    return std::tuple(route.table != RT_TABLE_LOCAL, -int{route.tos}, route.metric);
}

/// Whether two messages of equal rank are about one route, whose hops may have died in between.
bool is_same(const Route& left, const Route& right) {
    const auto way = [](const Hop& hop) { return std::tuple(hop.index, hop.gateway, hop.weight); };
    // A route shows as a blackhole for as long as its nexthop object is one.
    const auto type = [](const Route& route) {
        return route.nexthop_id != 0 && route.type == RTN_BLACKHOLE ? std::uint8_t{RTN_UNICAST}
                                                                    : route.type;
    };
    return type(left) == type(right) && left.nexthop_id == right.nexthop_id &&
           left.details == right.details && std::ranges::equal(left.hops, right.hops, {}, way, way);
}

/// False if it holds only addresses that no router forwards to, as 127.0.0.0/8 and 224.0.0.0/4 do.
bool is_forwardable(Prefix prefix) {
    return prefix.address().is_host() || (prefix.address() == Address() && prefix.length() < 8);
}

/// The data plane gives each next hop an equal share, so a heavier one is named more often.
std::vector<NextHop> spread(std::vector<Hop> hops, const TwinNames& twins) {
    hops.resize(std::min(hops.size(), limits::next_hops));
    std::size_t unit = 0;
    std::size_t total = 0;
    for (const Hop& hop : hops) {
        unit = std::gcd(unit, hop.weight);
        total += hop.weight;
    }
    std::vector<NextHop> next_hops;
    for (const Hop& hop : hops) {
        const std::size_t shares =
            total <= limits::next_hops * unit
                ? hop.weight / unit
                : 1 + (hop.weight * (limits::next_hops - hops.size()) / total);
        next_hops.insert(next_hops.end(), shares, {twins.at(hop.index), hop.gateway});
    }
    return next_hops;
}

}  // namespace

bool Fib::apply(const Route& route, bool removed, std::uint16_t flags) {
    if ((route.table != RT_TABLE_MAIN && route.table != RT_TABLE_LOCAL) ||
        !is_forwardable(route.prefix)) {
        return false;
    }
    std::vector<Route>& routes = routes_[route.prefix];
    const auto ties = std::ranges::equal_range(routes, rank(route), {}, rank);
    const auto same = std::ranges::find_if(ties, [&](auto& tie) { return is_same(tie, route); });

    // The new route takes the place of [first, last).
    auto first = same;
    auto last = same == ties.end() ? same : same + 1;
    if (!removed && (flags & NLM_F_EXCL) != 0) {
        first = ties.begin();
        last = ties.end();
    } else if (!removed && same == ties.end() && !ties.empty()) {
        if ((flags & NLM_F_REPLACE) != 0) {
            first = ties.begin();
            last = first + 1;
        } else if ((flags & (NLM_F_APPEND | NLM_F_MULTI)) == 0) {
            first = last = ties.begin();
        }
    }
    std::for_each(first, last, [&](const Route& old) { forget_use(old); });
    const auto place = routes.erase(first, last);
    if (!removed) {
        routes.insert(place, route);
        if (route.nexthop_id != 0) {
            users_.emplace(route.nexthop_id, route.prefix);
        }
    } else if (routes.empty()) {
        routes_.erase(route.prefix);
    }
    return true;
}

std::vector<Prefix> Fib::apply(const NexthopObject& object, bool removed) {
    std::vector<Prefix> affected;
    add_users(object.id, affected);
    for (const NexthopObject::Member& member : objects_[object.id].members) {
        membership_.erase({member.id, object.id});
    }
    if (removed) {
        // Linux deletes the routes too, and does not say so.
        objects_.erase(object.id);
        for (const Prefix prefix : affected) {
            std::erase_if(routes_[prefix],
                          [&](auto& route) { return route.nexthop_id == object.id; });
            if (routes_[prefix].empty()) {
                routes_.erase(prefix);
            }
            users_.erase({object.id, prefix});
        }
    } else {
        objects_[object.id] = object;
        for (const NexthopObject::Member& member : object.members) {
            membership_.emplace(member.id, object.id);
        }
    }
    for (auto group = membership_.lower_bound({object.id, 0});
         group != membership_.end() && group->first == object.id; ++group) {
        add_users(group->second, affected);
    }
    return affected;
}

bool Fib::has_ties(Prefix prefix) const {
    const auto found = routes_.find(prefix);
    return found != routes_.end() &&
           std::ranges::adjacent_find(found->second, {}, rank) != found->second.end();
}

std::span<const Route> Fib::find(Prefix prefix, std::uint32_t metric) const {
    const auto found = routes_.find(prefix);
    if (found == routes_.end()) {
        return {};
    }
    const Route like{.table = RT_TABLE_MAIN, .metric = metric};
    return std::ranges::equal_range(found->second, rank(like), {}, rank);
}

std::optional<Prefix> Fib::next(std::optional<Prefix> after) const {
    const auto found = after ? routes_.upper_bound(*after) : routes_.begin();
    return found == routes_.end() ? std::nullopt : std::optional(found->first);
}

std::optional<UnicastRoute> Fib::decide(Prefix prefix, const TwinNames& twins) const {
    if (const auto found = routes_.find(prefix); found != routes_.end()) {
        for (const Route& route : found->second) {
            if (auto decision = decide(route, twins)) {
                return decision;
            }
        }
    }
    return std::nullopt;
}

std::optional<UnicastRoute> Fib::decide(const Route& route, const TwinNames& twins) const {
    const auto only = [&](RouteAction action) { return UnicastRoute{route.prefix, action}; };
    if (route.tos != 0) {
        return only(RouteAction::host);
    }
    std::vector<Hop> hops = route.hops;
    if (route.nexthop_id != 0) {
        const auto object = objects_.find(route.nexthop_id);
        if (object == objects_.end()) {
            return std::nullopt;
        }
        if (is_blackhole(object->second)) {
            return only(RouteAction::discard);
        }
        hops = hops_of(object->second);
    } else if (route.type == RTN_BLACKHOLE) {
        return only(RouteAction::discard);
    }
    if (route.type != RTN_UNICAST) {
        return only(RouteAction::host);
    }
    // Twins are set to ignore routes without a carrier. On other devices Linux marks them as dead
    // if it does.
    std::erase_if(hops, [&](const Hop& hop) {
        return hop.dead || (hop.link_down && twins.contains(hop.index));
    });
    if (hops.empty()) {
        return std::nullopt;
    }
    const auto is_plain = [&](const Hop& hop) {
        return !hop.exotic && twins.contains(hop.index) && (!hop.gateway || hop.gateway->is_host());
    };
    if (route.has_mtu || !std::ranges::all_of(hops, is_plain)) {
        return only(RouteAction::host);
    }
    return UnicastRoute{route.prefix, RouteAction::forward, spread(std::move(hops), twins)};
}

std::vector<Hop> Fib::hops_of(const NexthopObject& object) const {
    if (object.members.empty()) {
        return {object.hop};
    }
    std::vector<Hop> hops;
    for (const NexthopObject::Member& member : object.members) {
        if (const auto found = objects_.find(member.id); found != objects_.end()) {
            hops.emplace_back(found->second.hop).weight = member.weight;
        }
    }
    return hops;
}

bool Fib::is_blackhole(const NexthopObject& object) const {
    // A blackhole can be in a group only by itself.
    const auto only = objects_.find(object.members.empty() ? object.id : object.members[0].id);
    return only != objects_.end() && only->second.blackhole;
}

void Fib::forget_use(const Route& route) {
    if (const auto use = users_.find({route.nexthop_id, route.prefix}); use != users_.end()) {
        users_.erase(use);
    }
}

void Fib::add_users(std::uint32_t id, std::vector<Prefix>& prefixes) const {
    for (auto use = users_.lower_bound({id, Prefix()}); use != users_.end() && use->first == id;
         ++use) {
        prefixes.push_back(use->second);
    }
}

}  // namespace ramify::control::host
