#include "controlplane/host/manual_routes.hpp"

#include <algorithm>
#include <ranges>

#include <linux/rtnetlink.h>

#include "common/limits.hpp"
#include "common/log.hpp"

namespace ramify::control::host {
namespace {

/// Whether a RouteChange can say all of it that bears on forwarding.
bool is_restorable(const netlink::Route& route) {
    const auto is_plain = [](const netlink::Hop& hop) { return hop.weight == 1 && !hop.exotic; };
    return route.protocol == RTPROT_BOOT && route.type == RTN_UNICAST && !route.has_mtu &&
           !route.hops.empty() && route.hops.size() <= limits::next_hops &&
           std::ranges::all_of(route.hops, is_plain);
}

}  // namespace

void ManualRoutes::set_twins(const std::vector<Twin>& twins) {
    twins_.clear();
    for (const Twin& twin : twins) {
        twins_[twin.interface] = twin;
        is_reviewing_ |= names_.insert_or_assign(twin.index, twin.interface).second;
    }
    is_reviewing_ |=
        std::erase_if(names_, [&](const auto& each) { return !twins_.contains(each.second); }) != 0;
}

void ManualRoutes::notice(const netlink::Route& route, bool removed) {
    if (route.table != RT_TABLE_MAIN || route.tos != 0) {
        return;
    }
    const Key key{route.prefix, route.metric};
    routes_.erase(key);
    if (!removed && is_restorable(route) && routes_.size() < most_routes) {
        routes_.emplace(key, route);
    }
}

void ManualRoutes::step(const Fib& fib) {
    if (!std::exchange(is_reviewing_, false)) {
        return;
    }
    std::vector<RouteChange> changes;
    for (auto each = routes_.begin(); each != routes_.end();) {
        const netlink::Route& route = each->second;
        auto change = replacement(route);
        const bool is_kept =
            !change && (!fib.find(route.prefix, route.metric).empty() ||
                        std::ranges::any_of(route.hops, [this](const netlink::Hop& hop) {
                            return awaits_twin(hop);
                        }));
        if (change) {
            changes.push_back(*std::move(change));
        }
        each = is_kept ? std::next(each) : routes_.erase(each);
    }
    std::erase_if(names_,
                  [&](const auto& each) { return twins_.at(each.second).index != each.first; });
    for (std::span<const RouteChange> rest = changes; !rest.empty();) {
        const auto some = rest.first(std::min(rest.size(), Kernel::most_changes));
        const std::vector<Result<>> outcomes = kernel_.change_routes(some);
        for (std::size_t i = 0; i < some.size(); ++i) {
            if (!outcomes[i]) {
                log::warning("cannot put back the route to {}: {}; repeat its `ip route add`",
                             some[i].prefix, outcomes[i].error().message);
            }
        }
        rest = rest.subspan(some.size());
    }
}

std::optional<RouteChange> ManualRoutes::replacement(const netlink::Route& route) const {
    RouteChange change{.kind = RouteChange::Kind::add,
                       .prefix = route.prefix,
                       .metric = route.metric,
                       .protocol = route.protocol};
    bool has_moved = false;
    for (const netlink::Hop& hop : route.hops) {
        const auto name = names_.find(hop.index);
        if (name == names_.end()) {
            return std::nullopt;
        }
        const Twin& twin = twins_.at(name->second);
        has_moved |= twin.index != hop.index;
        change.hops.push_back(RouteChange::Hop::over(twin, hop.gateway));
    }
    return has_moved ? std::optional(std::move(change)) : std::nullopt;
}

bool ManualRoutes::awaits_twin(const netlink::Hop& hop) const {
    return names_.contains(hop.index) && !has_device(hop.index);
}

}  // namespace ramify::control::host
