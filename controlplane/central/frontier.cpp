#include "controlplane/central/frontier.hpp"

namespace ramify::control::central {

using border::Fact;
using border::Facts;
using border::facts_of;
using border::SourceRoute;
using border::Wish;

namespace {

/// Adds what one border router says to what another is to hear.
void pass_on(const Facts& offered, Facts& wanted) {
    for (const Candidate& candidate : facts_of<Candidate>(offered)) {
        border::record(wanted, candidate, true);
    }
    if (offered.contains(Wish())) {
        border::record(wanted, Wish(), true);
    }
    for (const SourceRoute& route : facts_of<SourceRoute>(offered)) {
        auto& known = std::get<SourceRoute>(wanted.try_emplace(route.sources, route).first->second);
        known.metric = std::min(known.metric, route.metric);
    }
}

}  // namespace

Frontier::Frontier(Context& context, Topology& topology, Feeds& feeds, Census& census,
                   Forest& forest)
    : context_(context),
      topology_(topology),
      feeds_(feeds.borders),
      census_(census),
      forest_(forest),
      reviewing_(context.scheduler, [this] { review(); }) {
    for (RouterIndex router = 0; router < context.settings.routers.size(); ++router) {
        if (context.settings.routers[router].protocol_border) {
            sides_.try_emplace(router, context.scheduler, [this, router] {
                for (const Fact& fact :
                     std::exchange(sides_.at(router).stale, {}) | std::views::values) {
                    count(router, fact, Census::Claim::gone);
                }
            });
        }
    }
    census.changed.connect([this](Group group, Address source) {
        if (source == any_source) {
            touch(group);
        }
    });
    topology.changed.connect([this] {
        must_relay_ = must_tell_all_ = true;
        reviewing_.start_within({});
    });
}

void Frontier::add_held(std::vector<Holdings>& holdings) {
    for (auto& [router, side] : sides_) {
        std::ranges::move(std::exchange(side.held, {}),
                          std::back_inserter(holdings[router].routes));
    }
}

void Frontier::start() {
    has_started_ = must_relay_ = must_tell_all_ = true;
    review();
    feeds_.start();
}

bool Frontier::is_awaited(RouterIndex router) const {
    const auto side = sides_.find(router);
    return side != sides_.end() && !side->second.has_spoken;
}

void Frontier::set(RouterIndex router, std::vector<Fact> facts) {
    lose(router);
    Side& side = sides_.at(router);
    side.has_spoken = true;
    side.held.clear();
    for (Fact& fact : facts) {
        if (const auto* route = std::get_if<Mroute>(&fact); route != nullptr && !has_started_) {
            side.held.push_back(*route);
        }
        change(router, {std::move(fact)});
    }
    feeds_.connected(router);
}

void Frontier::change(RouterIndex router, const border::FactChange& change) {
    Side& side = sides_.at(router);
    const auto* route = std::get_if<Mroute>(&change.fact);
    if (route != nullptr && !change.is_removed && route->input != border::outside) {
        return;
    }
    if (!change.is_removed && side.facts.size() >= border::most_facts) {
        context_.journal.complain("too_many_facts", "a border router's report is ignored");
        return;
    }
    side.stale.erase(border::key_of(change.fact));
    border::record(side.facts, change.fact, !change.is_removed);
    count(router, change.fact, change.is_removed ? Census::Claim::gone : Census::Claim::live);
}

void Frontier::lose(RouterIndex router) {
    Side& side = sides_.at(router);
    feeds_.disconnected(router);
    if (!side.facts.empty()) {
        side.grace.start(context_.settings.restart_grace);
    }
    for (auto& [key, fact] : std::exchange(side.facts, {})) {
        count(router, fact, Census::Claim::stale);
        side.stale.insert_or_assign(key, std::move(fact));
    }
}

void Frontier::touch(Group group) {
    if (!sides_.empty()) {
        touched_.insert(group);
        reviewing_.start_within({});
    }
}

void Frontier::count(RouterIndex router, const Fact& fact, Census::Claim claim) {
    const auto* wish = std::get_if<Wish>(&fact);
    if (const auto* route = std::get_if<Mroute>(&fact)) {
        census_.set_entrance(router, border::flow_in(route->key), claim);
        return;
    }
    if (wish != nullptr) {
        census_.set_wish(router, wish->group, claim != Census::Claim::gone);
    }
    if (wish == nullptr || !wish->group) {
        must_relay_ = true;
        reviewing_.start_within(std::chrono::milliseconds(1));
    }
}

void Frontier::review() {
    if (!has_started_ || sides_.empty()) {
        return;
    }
    forest_.settle();
    const Graph& graph = topology_.graph();
    if (std::exchange(must_relay_, false)) {
        Clusters together(graph.size());
        for (const Graph::Port& port : graph.ports) {
            if (port.network != none) {
                together.unite(port.router, port.network);
            }
        }
        for (const RouterIndex router : sides_ | std::views::keys) {
            relay(router, together);
        }
    }
    if (std::exchange(must_tell_all_, false)) {
        std::ranges::copy(forest_.groups(Group(), SIZE_MAX),
                          std::inserter(touched_, touched_.end()));
    }
    for (const Group group : std::exchange(touched_, {})) {
        tell_wish(group);
    }
}

/// Of the networks and the border routers that this one can reach within the domain.
void Frontier::relay(RouterIndex router, Clusters& together) {
    const Graph& graph = topology_.graph();
    const auto is_reached = [&](Vertex other) {
        return together.find(other) == together.find(router);
    };
    Facts wanted;
    for (PortId id = 0; id < graph.ports.size(); ++id) {
        const Port& port = topology_.ports[id];
        for (const InterfaceAddress address : port.addresses) {
            if (graph.has(id) && is_reached(port.router) && !port.tunnel && address.length < 32) {
                border::record(wanted, SourceRoute{address.subnet()}, true);
            }
        }
    }
    for (const auto& [other, side] : sides_) {
        if (other == router || !is_reached(other)) {
            continue;
        }
        pass_on(side.stale, wanted);
        pass_on(side.facts, wanted);
    }
    replace(router, wanted);
}

/// All but the facts about single groups, which come last.
void Frontier::replace(RouterIndex router, const Facts& wanted) {
    const Facts& told = feeds_.facts(router);
    std::vector<Fact> gone;
    for (const auto& [key, fact] : std::ranges::subrange(told.begin(), told.upper_bound(Wish()))) {
        if (!wanted.contains(key)) {
            gone.push_back(fact);
        }
    }
    for (Fact& fact : gone) {
        feeds_.set(router, std::move(fact), false);
    }
    for (const Fact& fact : wanted | std::views::values) {
        feeds_.set(router, fact, true);
    }
}

void Frontier::tell_wish(Group group) {
    const std::vector<Demand::Receiver> audience = census_.audience(group);
    for (const RouterIndex router : sides_ | std::views::keys) {
        const Vertex own = topology_.graph().network_of(topology_.outside_of(router));
        const auto is_other = [&](const Demand::Receiver& each) { return each.network != own; };
        feeds_.set(router, Wish{group}, std::ranges::any_of(audience, is_other));
    }
}

}  // namespace ramify::control::central
