#include "controlplane/mospf/component.hpp"

#include <algorithm>

#include "controlplane/mospf/tags.hpp"

namespace ramify::control::mospf {
namespace {

/// An area border router is one too. It hides the members of other areas.
bool has_other_wildcard(const ospf::View::Area& area, RouterId self) {
    return std::ranges::any_of(area.lsas, [&](const ospf::LsaPtr& lsa) {
        const auto* router = std::get_if<ospf::RouterLsa>(&lsa->body);
        const RouterId id = lsa->header.key.advertiser;
        return router != nullptr && router->is_wildcard && id != self &&
               area.reachable.contains(id);
    });
}

}  // namespace

Component::Component(Core& core, ospf::Router& ospf, const Labels& labels, Advertiser& advertiser)
    : core_(core), ospf_(ospf), labels_(labels), advertiser_(advertiser) {
    core.domains.add(ospf.domain(), *this);
    ospf.calculated.connect([this] {
        digest_ = nullptr;
        core_.domains.changed();
        // Members may have come within reach, for whose groups a domain that floods has pruned.
        const auto floods = [](const control::Component* each) {
            return !each->takes_joins() && each->wants_all();
        };
        if (std::ranges::any_of(core_.domains.components() | std::views::values, floods)) {
            core_.mroutes.refresh({});
        }
    });
}

void Component::for_each_route(const std::function<void(Prefix, Distance)>& visit) const {
    for (const auto& [prefix, distance] : digest().routes) {
        visit(prefix, distance);
    }
}

std::optional<Distance> Component::distance(Prefix sources) const {
    const auto found = digest().routes.find(sources);
    return found != digest().routes.end() ? std::optional(found->second) : std::nullopt;
}

void Component::set_imports(const Imports& routes) {
    const auto view = ospf_.view();
    if (!routes.empty() && !view->areas.empty() &&
        std::ranges::all_of(view->areas, &ospf::View::Area::is_stub) &&
        !std::exchange(has_warned_, true)) {
        core_.log(log::Level::warning,
                  "the router is only in stub areas, which cannot be told of its other domains' "
                  "sources; move the border, or make the area no stub");
    }
    imports_ = routes;
    restate();
}

void Component::stand(std::optional<Candidate> self) {
    self_ = self;
    restate();
}

/// A router that has gone cannot withdraw its LSAs.
bool Component::wants(Group group) const {
    const auto view = ospf_.view();
    const Vertex self{Vertex::Type::router, Address(view->self.bits)};
    return std::ranges::any_of(labels_.of(group), [&](const Labels::Label& label) {
        const auto area = std::ranges::find(view->areas, label.area, &ospf::View::Area::id);
        return label.vertex != self && area != view->areas.end() &&
               area->reachable.contains(label.advertiser);
    });
}

std::vector<Group> Component::wanted_groups() const {
    std::vector<Group> groups;
    std::ranges::copy_if(labels_.groups(), std::back_inserter(groups),
                         [this](Group group) { return wants(group); });
    return groups;
}

void Component::join(std::optional<Group> group, bool is_joined) {
    if (group) {
        advertiser_.join(*group, is_joined);
    } else {
        ospf_.set_wildcard(is_joined);
    }
}

const Component::Digest& Component::digest() const {
    if (digest_) {
        return *digest_;
    }
    const auto view = ospf_.view();
    Digest& made = *(digest_ = std::make_unique<Digest>());
    for (const auto& [prefix, route] : view->routes) {
        if (route.type <= ospf::PathType::inter_area) {
            const auto has_gateway = [](const NextHop& hop) { return hop.gateway.has_value(); };
            made.routes[prefix].is_remote = std::ranges::any_of(route.next_hops, has_gateway);
        }
    }
    for (const ospf::LsaPtr& lsa : view->externals) {
        const RouterId advertiser = lsa->header.key.advertiser;
        const auto& external = std::get<ospf::ExternalLsa>(lsa->body);
        if (advertiser == view->self || !view->reachable_as_boundaries.contains(advertiser)) {
            continue;
        }
        if (const auto priority = tag::read(tag::Kind::priority, external.tag)) {
            made.candidates.push_back({external.destination.address(), *priority});
        } else if (lsa->is_multicast()) {
            const Distance offered{tag::metric_in(external.tag), true};
            Distance& known = made.routes.try_emplace(external.destination, offered).first->second;
            known.metric = std::min(known.metric, offered.metric);
        }
    }
    made.wants_all = std::ranges::any_of(view->areas, [&](const ospf::View::Area& area) {
        return !core_.config.pervasive_groups.empty() || has_other_wildcard(area, view->self);
    });
    return made;
}

void Component::restate() {
    std::vector<OspfExternal> externals;
    externals.reserve(imports_.size() + 1);
    for (const auto& [prefix, metric] : imports_) {
        externals.push_back(
            {.prefix = prefix, .tag = tag::of(tag::Kind::metric, metric), .unicast = false});
    }
    if (self_) {
        externals.push_back({.prefix = {self_->id, 32},
                             .tag = tag::of(tag::Kind::priority, self_->priority),
                             .unicast = false,
                             .multicast = false});
    }
    ospf_.advertise_externals(std::move(externals));
}

}  // namespace ramify::control::mospf
