#include "controlplane/dvmrp/leaves.hpp"

#include <algorithm>

#include "controlplane/dvmrp/timers.hpp"

namespace ramify::control::dvmrp {

LeafHoldDown::LeafHoldDown(Core& core, const Interfaces& interfaces, RouteTable& routes)
    : core_(core), interfaces_(interfaces) {
    routes.found.connect([this](Prefix route) {
        for (const LinkId id : links_ | std::views::keys) {
            doubt(interfaces_.at(id), route);
        }
    });
    routes.subordinate_left.connect([this](Peer peer, Prefix route) {
        if (links_.contains(peer.link)) {
            doubt(interfaces_.at(peer.link), route);
        }
    });
}

void LeafHoldDown::start(const Interface& interface) {
    if (interface.is_rfc1075() && interface.talks()) {
        doubt(interface, std::nullopt);
    }
}

void LeafHoldDown::stop(const Interface& interface) {
    links_.erase(interface.link.id);
}

std::vector<const Interface*> LeafHoldDown::in_doubt(Prefix route) const {
    std::vector<const Interface*> found;
    for (const auto& [id, doubts] : links_) {
        if (doubts.contains(route) || doubts.contains(std::nullopt)) {
            found.push_back(&interfaces_.at(id));
        }
    }
    return found;
}

bool LeafHoldDown::has_doubt_beyond(const Interface& upstream) const {
    return std::ranges::any_of(links_, [&](const auto& link) {
        return link.first != upstream.link.id && !link.second.empty();
    });
}

void LeafHoldDown::doubt(const Interface& interface, std::optional<Prefix> route) {
    Doubts& doubts = links_[interface.link.id];
    const auto settle = [this, &doubts, route] {
        doubts.erase(route);
        core_.mroutes.refresh({route.value_or(Prefix())});
    };
    doubts.try_emplace(route, core_.scheduler, settle)
        .first->second.start(rfc1075::leaf_timeout(core_.config.dvmrp));
}

}  // namespace ramify::control::dvmrp
