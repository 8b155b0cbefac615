#include "controlplane/router/ospf_messages.hpp"

#include "controlplane/router/messages.hpp"

namespace ramify::control {
namespace {

// These two have the numbers of the wire.
static_assert(v1::OspfLsaType_MAX == std::to_underlying(ospf::LsaType::opaque_as));
static_assert(v1::OspfLinkType_MAX == std::to_underlying(ospf::RouterLink::Type::virtual_link));
// The enumerators of the others are the message's values less one.
static_assert(v1::OspfInterfaceState_MAX == ospf::interface_state_names.size());
static_assert(v1::OspfNeighborState_MAX == ospf::neighbor_state_names.size());
static_assert(v1::OspfNetworkType_MAX == ospf_network_names.size());
static_assert(v1::OspfPathType_MAX == ospf::path_type_names.size());
static_assert(v1::OspfRestartState_MAX == std::to_underlying(ospf::RestartState::aborted) + 1);
static_assert(v1::TreeEntrance_MAX == std::to_underlying(mospf::Entrance::external) + 1);

template <class Value>
Value one_above(auto enumerator) {
    return static_cast<Value>(std::to_underlying(enumerator) + 1);
}

void set_contents(v1::OspfLsa& lsa, const ospf::RouterLsa& router) {
    v1::OspfRouterLsa& message = *lsa.mutable_router();
    message.set_is_area_border(router.is_area_border);
    message.set_is_as_boundary(router.is_as_boundary);
    message.set_ends_virtual_link(router.ends_virtual_link);
    message.set_is_wildcard(router.is_wildcard);
    for (const ospf::RouterLink& link : router.links) {
        v1::OspfRouterLink& added = *message.add_links();
        added.set_type(static_cast<v1::OspfLinkType>(link.type));
        added.set_id(link.id.to_string());
        added.set_data(link.data.to_string());
        added.set_metric(link.metric);
    }
}

void set_contents(v1::OspfLsa& lsa, const ospf::NetworkLsa& network) {
    lsa.mutable_network()->set_prefix(network.network.to_string());
    for (const RouterId router : network.routers) {
        lsa.mutable_network()->add_routers(router.to_string());
    }
}

void set_contents(v1::OspfLsa& lsa, const ospf::SummaryLsa& summary) {
    lsa.mutable_summary()->set_prefix(summary.destination.to_string());
    lsa.mutable_summary()->set_metric(summary.metric);
}

void set_contents(v1::OspfLsa& lsa, const ospf::ExternalLsa& external) {
    v1::OspfExternalLsa& message = *lsa.mutable_external();
    message.set_prefix(external.destination.to_string());
    message.set_metric(external.metric);
    message.set_metric_type(external.is_type_2 ? 2 : 1);
    message.set_forwarding_address(text_if_known(external.forwarding));
    message.set_tag(external.tag);
}

void set_contents(v1::OspfLsa& lsa, const ospf::GroupLsa& group) {
    v1::OspfGroupLsa& message = *lsa.mutable_group();
    for (const auto [type, id] : group.vertices) {
        *(type == ospf::Vertex::Type::router ? message.add_routers() : message.add_networks()) =
            id.to_string();
    }
}

void set_contents(v1::OspfLsa& /*lsa*/, const ospf::OpaqueLsa& /*unread*/) {}

v1::TreeVertex vertex_message(const mospf::TreeStatus::Branch& branch) {
    v1::TreeVertex message;
    message.set_id(branch.vertex.id.to_string());
    message.set_network(branch.network ? branch.network->to_string() : "");
    if (branch.parent) {
        message.set_parent(*branch.parent);
    }
    message.set_entrance(one_above<v1::TreeEntrance>(branch.entrance));
    message.set_cost(branch.cost);
    message.set_has_members(branch.has_members);
    message.set_is_wildcard(branch.is_wildcard);
    message.set_is_self(branch.is_self);
    return message;
}

}  // namespace

v1::OspfLsaType value_of(ospf::LsaType type) {
    return static_cast<v1::OspfLsaType>(type);
}

v1::OspfPathType value_of(ospf::PathType type) {
    return one_above<v1::OspfPathType>(type);
}

std::optional<AreaId> area_of(const ospf::Route& route) {
    return route.type < ospf::PathType::external_1 ? std::optional(route.area) : std::nullopt;
}

v1::OspfInterface message_of(const ospf::InterfaceStatus& status) {
    v1::OspfInterface message;
    message.set_interface(status.name);
    message.set_area(status.area.to_string());
    message.set_state(one_above<v1::OspfInterfaceState>(status.state));
    message.set_network(one_above<v1::OspfNetworkType>(status.network));
    message.set_address(text_if_known(status.address));
    message.set_cost(status.cost);
    message.set_priority(status.priority);
    message.set_dr(text_of(status.dr));
    message.set_backup(text_of(status.backup));
    message.set_hello_interval_seconds(status.hello_interval.count());
    message.set_dead_interval_seconds(status.dead_interval.count());
    message.set_authenticated(status.authenticated);
    message.set_neighbors(status.neighbors);
    message.set_adjacencies(status.adjacencies);
    return message;
}

v1::OspfNeighbor message_of(const ospf::NeighborStatus& status, AreaId area) {
    v1::OspfNeighbor message;
    message.set_interface(status.interface);
    message.set_area(area.to_string());
    message.set_router_id(status.id.to_string());
    message.set_address(status.address.to_string());
    message.set_state(one_above<v1::OspfNeighborState>(status.state));
    message.set_priority(status.priority);
    message.set_is_dr(status.is_dr);
    message.set_is_backup(status.is_backup);
    message.set_is_multicast(status.is_multicast);
    message.set_uptime_seconds(whole_seconds(status.uptime));
    message.set_expires_seconds(seconds(status.expires));
    message.set_unacknowledged(status.unacknowledged);
    message.set_requested(status.requested);
    if (status.grace) {
        message.set_grace_seconds(seconds(*status.grace));
    }
    return message;
}

v1::OspfRestart message_of(const ospf::RestartStatus& status, const std::string& domain) {
    v1::OspfRestart message;
    message.set_domain(domain);
    message.set_state(one_above<v1::OspfRestartState>(status.state));
    message.set_expires_seconds(seconds(status.expires));
    message.set_detail(status.detail);
    message.set_helping(status.helping);
    return message;
}

v1::OspfLsa message_of(const ospf::LsaStatus& status) {
    const ospf::LsaHeader& header = status.lsa->header;
    v1::OspfLsa message;
    message.set_area(status.area ? status.area->to_string() : "");
    message.set_type(value_of(header.key.type));
    message.set_id(header.key.id.to_string());
    message.set_advertiser(header.key.advertiser.to_string());
    message.set_age_seconds(status.age.count());
    message.set_sequence(static_cast<std::uint32_t>(header.sequence));
    message.set_checksum(header.checksum);
    message.set_length(header.length);
    message.set_options(header.options);
    message.set_is_multicast(status.lsa->is_multicast());
    std::visit([&](const auto& body) { set_contents(message, body); }, status.lsa->body);
    return message;
}

v1::OspfRoute message_of(Prefix prefix, const ospf::Route& route) {
    v1::OspfRoute message;
    message.set_prefix(prefix.to_string());
    message.set_type(value_of(route.type));
    if (const auto area = area_of(route)) {
        message.set_area(area->to_string());
    }
    message.set_cost(route.cost);
    if (route.type == ospf::PathType::external_2) {
        message.set_type_2_cost(route.type_2_cost);
    }
    for (const NextHop& hop : route.next_hops) {
        ramify::v1::NextHop& added = *message.add_next_hops();
        added.set_interface(hop.interface);
        added.set_gateway(text_of(hop.gateway));
    }
    return message;
}

v1::GetTreeResponse message_of(Flow flow, const mospf::TreeStatus& status) {
    v1::GetTreeResponse message;
    message.set_source(flow.source.to_string());
    message.set_group(flow.group.to_string());
    message.set_source_network(status.source_network.to_string());
    message.set_input(status.input);
    for (const Output& output : status.outputs) {
        ramify::v1::Output& added = *message.add_outputs();
        added.set_interface(output.interface);
        added.set_ttl_threshold(output.ttl_threshold);
    }
    for (const mospf::TreeStatus::Area& area : status.areas) {
        v1::AreaTree& added = *message.add_areas();
        added.set_area(area.id.to_string());
        for (const mospf::TreeStatus::Branch& branch : area.branches) {
            *added.add_vertices() = vertex_message(branch);
        }
    }
    return message;
}

}  // namespace ramify::control
