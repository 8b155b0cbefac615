#include "controlplane/host/installer.hpp"

#include <algorithm>

#include <linux/rtnetlink.h>

#include "common/limits.hpp"

namespace ramify::control::host {
namespace {

constexpr std::size_t looks_per_turn = 2048;

bool is_from_ospf(const netlink::Route& route) {
    return route.protocol == RTPROT_OSPF;
}

bool leads_over(const netlink::Route& route, const std::vector<RouteChange::Hop>& hops) {
    const auto way = [](const auto& hop) { return std::pair(hop.index, hop.gateway); };
    return route.type == (hops.empty() ? RTN_BLACKHOLE : RTN_UNICAST) &&
           std::ranges::equal(route.hops, hops, {}, way, way);
}

/// Such a twin will be missing from the next list. Linux calls its gateways unreachable.
bool has_gone(const RouteChange::Hop& hop) {
    return !has_device(hop.index);
}

}  // namespace

void Installer::wish(Operation operation, UnicastRoute route) {
    const Prefix prefix = route.prefix;
    changed_.insert(prefix);
    if (operation == Operation::put) {
        wishes_[prefix] = std::move(route);
        return;
    }
    wishes_.erase(prefix);
    if (!has_swept_) {
        withdrawn_.insert(prefix);
    }
}

void Installer::sweep() {
    has_swept_ = true;
    withdrawn_.clear();
    review();
}

void Installer::set_twins(const std::vector<Twin>& twins) {
    const auto before = std::exchange(twins_, {});
    for (const Twin& twin : twins) {
        twins_[twin.interface] = twin;
    }
    if (twins_ != before) {
        review();
    }
}

void Installer::notice(const netlink::Route& route) {
    if (route.metric == metric_) {
        changed_.insert(route.prefix);
    }
}

void Installer::review() {
    is_reviewing_ = true;
    reviewed_.reset();
    has_refusals_ = false;
}

void Installer::retry() {
    if (has_refusals_) {
        review();
    }
}

void Installer::step(const Fib& fib) {
    std::vector<RouteChange> changes;
    for (std::size_t looks = 0; looks < looks_per_turn && changes.size() < Kernel::most_changes;
         ++looks) {
        const auto prefix = take_next(fib);
        if (!prefix) {
            break;
        }
        if (auto change = decide(*prefix, fib)) {
            changes.push_back(*std::move(change));
        }
    }
    if (changes.empty()) {
        return;
    }
    const std::vector<Result<>> outcomes = kernel_.change_routes(changes);
    for (std::size_t i = 0; i < changes.size(); ++i) {
        has_refusals_ = has_refusals_ || !outcomes[i];
        if (!outcomes[i] && outcomes[i].error().code != ErrorCode::not_found &&
            std::ranges::none_of(changes[i].hops, has_gone)) {
            on_refusal_(changes[i].prefix, outcomes[i].error());
        }
    }
}

std::optional<Prefix> Installer::take_next(const Fib& fib) {
    if (!changed_.empty()) {
        return changed_.extract(changed_.begin()).value();
    }
    if (!is_reviewing_) {
        return std::nullopt;
    }
    const auto wish = reviewed_ ? wishes_.upper_bound(*reviewed_) : wishes_.begin();
    reviewed_ = fib.next(reviewed_);
    if (wish != wishes_.end() && (!reviewed_ || wish->first < *reviewed_)) {
        reviewed_ = wish->first;
    }
    is_reviewing_ = reviewed_.has_value();
    return reviewed_;
}

/// Linux replaces the first route of a metric, whoever added it. So if that is another's, it
/// stands, and ours comes when it goes.
std::optional<RouteChange> Installer::decide(Prefix prefix, const Fib& fib) const {
    using enum RouteChange::Kind;
    const auto present = fib.find(prefix, metric_);
    auto hops = wanted_hops(prefix);
    if (hops && present.empty()) {
        return RouteChange{add, prefix, metric_, *std::move(hops)};
    }
    if (hops && is_from_ospf(present.front())) {
        if (leads_over(present.front(), *hops)) {
            return std::nullopt;
        }
        return RouteChange{replace, prefix, metric_, *std::move(hops)};
    }
    const bool is_decided = has_swept_ || wishes_.contains(prefix) || withdrawn_.contains(prefix);
    if (is_decided && std::ranges::any_of(present, is_from_ospf)) {
        return RouteChange{remove, prefix, metric_};
    }
    return std::nullopt;
}

std::optional<Installer::Hops> Installer::wanted_hops(Prefix prefix) const {
    const auto wish = wishes_.find(prefix);
    if (wish == wishes_.end()) {
        return std::nullopt;
    }
    Hops hops;
    for (const NextHop& next : wish->second.next_hops) {
        if (const auto twin = twins_.find(next.interface);
            twin != twins_.end() && hops.size() < limits::next_hops) {
            hops.push_back(RouteChange::Hop::over(twin->second, next.gateway));
        }
    }
    if (hops.empty() && wish->second.action != RouteAction::discard) {
        return std::nullopt;
    }
    return hops;
}

}  // namespace ramify::control::host
