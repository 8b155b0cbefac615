#include "controlplane/ospf/calculator.hpp"

namespace ramify::control::ospf {
namespace {

std::vector<LsaPtr> live_lsas(const Domain& domain) {
    std::vector<LsaPtr> lsas;
    for (const auto& [key, record] : domain.records) {
        if (!is_topology(key.type)) {
            break;
        }
        if (!record.flushed) {
            lsas.push_back(record.lsa);
        }
    }
    return lsas;
}

/// What the host is given of a view, sorted by prefix. No next hops means to discard.
std::vector<std::pair<Prefix, std::span<const NextHop>>> host_routes(
    const View& view, const std::set<Prefix>& connected) {
    std::vector<std::pair<Prefix, std::span<const NextHop>>> routes;
    routes.reserve(view.routes.size() + view.discards.size());
    for (const auto& [prefix, route] : view.routes) {
        routes.emplace_back(prefix, route.next_hops);
    }
    for (const Prefix prefix : view.discards) {
        routes.push_back({prefix, {}});
    }
    std::inplace_merge(routes.begin(), routes.end() - std::ssize(view.discards), routes.end(),
                       [](const auto& one, const auto& other) { return one.first < other.first; });
    std::erase_if(routes, [&](const auto& route) { return connected.contains(route.first); });
    return routes;
}

}  // namespace

Calculator::Calculator(Context& context, Advertiser& advertiser, const Signal<>& calculated)
    : context_(context),
      advertiser_(advertiser),
      calculated_(calculated),
      timer_(context.core.scheduler, [this] { run(); }) {
    context.database.changed.connect([this](const Domain&, const LsaKey& key, const Lsa*) {
        if (is_topology(key.type)) {
            schedule();
        }
    });
}

void Calculator::set_links(std::vector<View::Port> ports, std::set<Prefix> connected) {
    if (ports != ports_ || connected != connected_) {
        ports_ = std::move(ports);
        connected_ = std::move(connected);
        schedule();
    }
}

void Calculator::schedule() {
    if (timer_.running() || context_.is_restarting) {
        return;
    }
    const Time now = context_.core.now();
    const Duration delay = context_.settings().spf_delay;
    const bool is_churning = now < last_run_ + (2 * hold_);
    hold_ = is_churning ? std::min(2 * hold_, longest_hold * delay) : delay;
    timer_.start(std::max(now + delay, last_run_ + hold_) - now);
}

void Calculator::run() {
    if (context_.has_shut_down || context_.is_restarting) {
        return;
    }
    last_run_ = context_.core.now();
    auto view = std::make_shared<View>();
    view->self = context_.id;
    view->ports = ports_;
    for (const auto& [id, area] : context_.database.areas) {
        if (area.is_attached) {
            view->areas.push_back({id, area.is_stub, live_lsas(area)});
        }
    }
    view->externals = live_lsas(context_.database.externals);

    advertiser_.advertise_summaries(*view, RoutingTable(*view, context_.settings()));
    install_changes(*view);
    view_ = std::move(view);
    withheld_ = connected_;
    calculated_();
}

/// New routes go in before old ones go out, so that no destination is without one in between.
void Calculator::install_changes(const View& view) {
    Core& core = context_.core;
    const auto before = host_routes(*view_, withheld_);
    std::vector<Prefix> gone;
    auto old = before.begin();
    for (const auto& [prefix, hops] : host_routes(view, connected_)) {
        for (; old != before.end() && old->first < prefix; ++old) {
            gone.push_back(old->first);
        }
        const bool was_there = old != before.end() && old->first == prefix;
        if (!was_there || !std::ranges::equal(old->second, hops)) {
            core.install(context_.domain, Operation::put,
                         {prefix,
                          hops.empty() ? RouteAction::discard : RouteAction::forward,
                          {hops.begin(), hops.end()}});
        }
        old += was_there ? 1 : 0;
    }
    for (; old != before.end(); ++old) {
        gone.push_back(old->first);
    }
    for (const Prefix prefix : gone) {
        core.install(context_.domain, Operation::erase, {prefix});
    }
}

}  // namespace ramify::control::ospf
