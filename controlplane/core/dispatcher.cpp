#include "controlplane/core/dispatcher.hpp"

#include <algorithm>

namespace ramify::control {
namespace {

Traffic traffic_of(Flow flow, const Link& input) {
    return {Prefix(flow.source, 32), flow.group, input};
}

std::vector<Outputs::Exit> exits_of(const Protocol& protocol, const Traffic& traffic) {
    Outputs outputs(traffic);
    protocol.add_outputs(traffic, outputs);
    return std::move(outputs).take();
}

}  // namespace

std::optional<Dispatcher::Way> Dispatcher::upstream(Address source) const {
    std::optional<Way> best;
    for (Protocol* protocol : protocols_) {
        const auto back = protocol->upstream(source);
        if (back && (!best || is_better({*back, protocol}, *best))) {
            best = {*back, protocol};
        }
    }
    return best;
}

std::vector<Output> Dispatcher::outputs(const Traffic& traffic) const {
    return outputs_of(exits(traffic, route_of(traffic)), traffic.input.settings.domain());
}

bool Dispatcher::has_members_beyond(const Traffic& traffic) const {
    const Region from = Region::of(traffic.input);
    return std::ranges::any_of(domains_.components(), [&](const auto& each) {
        const auto& [domain, component] = each;
        return domain != from.domain && component->takes_joins() &&
               (component->wants_all() || component->wants(traffic.group)) &&
               may_cross(from, {domain}, route_of(traffic), traffic.group);
    });
}

/// Where another router carries the flow into a domain, this one is an ordinary router of that
/// domain too. A route has one input, so it takes the first that has outputs, and that serves all.
Dispatcher::Plan Dispatcher::plan(Flow flow) const {
    const std::vector<Way> ways = ways_in(flow);
    const Way* input = !ways.empty() && ways.front().first.link != nullptr ? ways.data() : nullptr;
    Plan plan;
    for (Protocol* protocol : protocols_) {
        const Region to{protocol->domain()};
        const bool can_enter = input != nullptr && region_of(*input).domain != to.domain &&
                               may_cross(region_of(*input), to, input->first.sources, flow.group);
        plan.is_early |= !protocol->offer(flow, can_enter);
    }
    Exits all;
    if (input != nullptr) {
        all = exits(traffic_of(flow, *input->first.link), input->first.sources);
        std::erase_if(all, [&](const Outputs::Exit& exit) {
            return input->first.is_confined &&
                   exit.link->settings.domain() != region_of(*input).domain;
        });
    }
    for (const Way& way : ways) {
        const Exits own = is_bystander(way, ways.front())
                              ? exits_of(*way.second, traffic_of(flow, *way.first.link))
                              : Exits();
        if (all.empty() && !own.empty()) {
            input = &way;
        }
        if (!own.empty() && may_leave(*input, region_of(way).domain, flow.group)) {
            all.insert(all.end(), own.begin(), own.end());
        }
    }
    for (const Way& way : ways) {
        const Link* link = way.first.link;
        if (&way != input && link != nullptr &&
            (&way == ways.data() || is_bystander(way, ways.front())) &&
            outputs(traffic_of(flow, *link)).empty()) {
            plan.needless.push_back(way.second);
        }
    }
    if (input == nullptr) {
        return plan;
    }
    const auto& [back, protocol] = *input;
    Mroute& route = plan.route.emplace();
    route.key = MrouteKey::of(flow);
    route.input = back.link->name();
    route.input_mac = back.station;
    route.outputs = outputs_of(all, region_of(*input).domain);
    route.protocol = protocol_names.at(std::to_underlying(protocol->kind()));
    protocol->shape(route);
    plan.protocol = protocol;
    return plan;
}

Region Dispatcher::region_of(const Way& way) {
    return way.first.link != nullptr ? Region::of(*way.first.link) : Region{way.second->domain()};
}

bool Dispatcher::is_better(const Way& way, const Way& other) const {
    const auto rank = [&](const Way& each) {
        const Upstream& back = each.first;
        return std::pair(-back.sources.length(),
                         domains_.metric(region_of(each).domain, back.sources, back.metric));
    };
    return rank(way) < rank(other);
}

std::vector<Dispatcher::Way> Dispatcher::ways_in(Flow flow) const {
    std::vector<Way> ways;
    for (Protocol* protocol : protocols_) {
        if (const auto back = protocol->way_in(flow)) {
            const Way way{*back, protocol};
            const auto is_worse = [&](const Way& other) { return is_better(way, other); };
            ways.insert(std::ranges::find_if(ways, is_worse), way);
        }
    }
    return ways;
}

/// Whether `way` is into a domain that gets the flow from another border router, if at all.
bool Dispatcher::is_bystander(const Way& way, const Way& best) const {
    const Region from = region_of(best);
    const Region to = region_of(way);
    return way.first.link != nullptr && way.second->kind() != ProtocolKind::static_rpf &&
           !(domains_.leads(from, to) &&
             domains_.passes(from.domain, to.domain, best.first.sources));
}

/// Whoever has won the election.
bool Dispatcher::may_leave(const Way& way, DomainIndex to, Group group) const {
    const DomainIndex from = region_of(way).domain;
    return from == to || (!way.first.is_confined && domains_.passes(from, to, group) &&
                          domains_.passes(from, to, way.first.sources));
}

bool Dispatcher::may_cross(Region from, Region to, Prefix route, Group group) const {
    return domains_.leads(from, to, group, route) &&
           domains_.passes(from.domain, to.domain, route) &&
           domains_.passes(from.domain, to.domain, group);
}

/// Filters are about routes, and not about single sources.
Prefix Dispatcher::route_of(const Traffic& traffic) const {
    const auto way =
        traffic.sources.is_single() ? upstream(traffic.sources.address()) : std::nullopt;
    return way ? way->first.sources : traffic.sources;
}

Dispatcher::Exits Dispatcher::exits(const Traffic& traffic, Prefix route) const {
    Outputs outputs(traffic);
    for (const Protocol* protocol : protocols_) {
        protocol->add_outputs(traffic, outputs);
    }
    Exits list = std::move(outputs).take();
    const Region from = Region::of(traffic.input);
    std::erase_if(list, [&](const Outputs::Exit& exit) {
        return !may_cross(from, Region::of(*exit.link), route, traffic.group);
    });
    return list;
}

std::vector<Output> Dispatcher::outputs_of(const Exits& exits, DomainIndex from) const {
    std::vector<Output> list;
    list.reserve(exits.size());
    for (const auto& [link, threshold] : exits) {
        const std::uint8_t at_border = domains_.ttl_threshold(from, link->settings.domain());
        list.push_back({link->name(), std::max(threshold, at_border)});
    }
    std::ranges::sort(list);
    return list;
}

}  // namespace ramify::control
