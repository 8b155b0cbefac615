#include "controlplane/border/router.hpp"

#include <algorithm>

namespace ramify::control::border {
namespace {

/// A review goes over all routes and groups, so with many it waits for more changes.
constexpr Duration pause_for_each = std::chrono::microseconds(10);
/// For DVMRP's neighbours to send their tables.
constexpr Duration least_listening = std::chrono::seconds(1);
/// Only its first write tells whether a gateway takes the router for a border router at all.
constexpr Duration gateway_patience = std::chrono::seconds(10);

}  // namespace

Router::Router(Core& core, const StaticProtocol& static_routes)
    : core_(core),
      election_(core),
      exchange_(core, static_routes, election_),
      joins_(core),
      reviewing_(core.scheduler, [this] { review(); }),
      listening_(core.scheduler, [this] { end_listening(); }) {
    core.recovery.listened.connect([this] { review(); });
    core.domains.changed.connect([this] { reviewing_.start_within(pause_); });
    core.links.changed.connect([this](const Link&) { reviewing_.start_within(pause_); });
    core.mroutes.settled.connect([this](const Scope& scope) {
        if (scope.group) {
            joins_.review(*scope.group);
        } else if (scope.sources == Prefix()) {  // It may stand for changes to any groups.
            reviewing_.start_within(pause_);
        }
    });
}

/// A standby that has yet to hear of the forwarder would take itself for one.
void Router::listen_if_restarted() {
    if (has_listened_ || !core_.recovery.is_under_way()) {
        return;
    }
    std::set<DomainIndex> domains;
    Duration time = least_listening;
    for (const Link& link : core_.links.all()) {
        domains.insert(link.settings.domain());
        if (Greeter::takes_hellos(link)) {
            time = std::max(time, election_.hearing_time());
        }
    }
    if (domains.size() > 1) {
        has_listened_ = true;
        gateway_due_ = core_.now() + std::min(gateway_patience, core_.config.restart_grace);
        core_.recovery.hold();
        listening_.start(std::min(time, core_.config.restart_grace));
    }
}

void Router::end_listening() {
    const auto lacks_gateway = [this](const Link& link) {
        return link.settings.protocol == ProtocolKind::central &&
               !core_.domains.components().contains(link.settings.domain());
    };
    if (core_.now() < gateway_due_ && std::ranges::any_of(core_.links.all(), lacks_gateway)) {
        listening_.start(std::min(least_listening, gateway_due_ - core_.now()));
    } else {
        core_.recovery.release();
    }
}

void Router::review() {
    listen_if_restarted();
    working_.clear();
    for (const Link& link : core_.links.all()) {
        const DomainIndex domain = link.settings.domain();
        if (link.up &&
            (core_.domains.is_static(domain) || core_.domains.components().contains(domain))) {
            working_.insert(domain);
        }
    }
    election_.review(working_);
    if (core_.recovery.is_listening()) {
        return;
    }
    const std::size_t work = exchange_.review(working_) + joins_.review(working_);
    pause_ = std::chrono::milliseconds(1) + (work * pause_for_each);
}

std::vector<DomainStatus> Router::domains() const {
    std::map<DomainIndex, DomainStatus> all;
    for (const Link& link : core_.links.all()) {
        all[link.settings.domain()].interfaces.push_back(link.name());
    }
    std::vector<DomainStatus> list;
    for (auto& [domain, status] : all) {
        status.name = core_.domains[domain].name;
        status.protocol = core_.domains[domain].protocol;
        if (const auto given = exchange_.given().find(domain); given != exchange_.given().end()) {
            status.imported_routes = given->second.size();
            status.wants_all = core_.domains.components().at(domain)->wants_all();
        }
        if (const auto joined = joins_.joined().find(domain); joined != joins_.joined().end()) {
            status.is_wildcard = joined->second.is_wildcard;
            status.joined_groups = joined->second.groups.size();
        }
        std::set<Candidate> borders;
        for (const auto& [region, candidates] : election_.seen()) {
            if (region.domain == domain) {
                borders.insert(candidates.begin(), candidates.end());
            }
        }
        status.borders = {borders.begin(), borders.end()};
        list.push_back(std::move(status));
    }
    return list;
}

std::vector<CrossingStatus> Router::crossings() const {
    const std::optional<Candidate>& self = election_.self();
    const auto all = sides();
    std::vector<CrossingStatus> list;
    for (const auto& [from, near] : all) {
        for (const auto& [to, far] : all) {
            if (!self || from == to || list.size() == most_crossings) {
                continue;
            }
            CrossingStatus& status = list.emplace_back(near, far, State::forwarding, self->id);
            if (const bool retires = election_.is_retiring(from.domain, to.domain);
                retires || !core_.domains.leads(from, to)) {
                status.state = retires ? State::retiring : State::standby;
                status.forwarder = core_.domains.rival(from, to).value_or(*self).id;
            }
        }
    }
    return list;
}

/// The static links of a domain that have no other border router count as one.
std::map<Region, CrossingStatus::Side> Router::sides() const {
    std::map<Region, CrossingStatus::Side> all;
    for (const Link& link : core_.links.all()) {
        const Region region = Region::of(link);
        const bool is_contested = region.link != LinkId{} && election_.seen().contains(region);
        if (link.up && working_.contains(region.domain)) {
            all[is_contested ? region : Region{region.domain}] = {core_.domains[region.domain].name,
                                                                  is_contested ? link.name() : ""};
        }
    }
    return all;
}

std::vector<RouteStatus> Router::routes() const {
    std::vector<RouteStatus> list;
    for (const auto& [to, routes] : exchange_.given()) {
        for (const auto& [sources, route] : routes) {
            list.push_back(
                {sources, route.metric, core_.domains[route.from].name, core_.domains[to].name});
        }
    }
    return list;
}

}  // namespace ramify::control::border
