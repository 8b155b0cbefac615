#include "controlplane/router/messages.hpp"

#include "rpc/codec.hpp"

namespace ramify::control {
namespace {

constexpr double shortest_timeout = 0.01;
constexpr double longest_timeout = 60;

// The enumerators of these three are the message's values less one.
static_assert(v1::DvmrpRouteState_MAX == std::to_underlying(dvmrp::RouteState::imported) + 1);
static_assert(v1::DvmrpPruneState_MAX == std::to_underlying(dvmrp::PruneState::grafting) + 1);
static_assert(v1::ReuniteState_MAX == std::to_underlying(reunite::Freshness::stale) + 1);

v1::TraceHop hop_message(const mtrace::Hop& hop) {
    v1::TraceHop message;
    message.set_output(text_if_known(hop.output));
    message.set_input(text_if_known(hop.input));
    message.set_previous(text_if_known(hop.previous));
    message.set_protocol(mtrace::protocol_name(hop.protocol));
    message.set_ttl_threshold(hop.ttl_threshold);
    message.set_source_length(hop.source_length);
    message.set_status(mtrace::name_of(hop.status));
    if (hop.input_packets) {
        message.set_input_packets(*hop.input_packets);
    }
    if (hop.output_packets) {
        message.set_output_packets(*hop.output_packets);
    }
    if (hop.flow_packets) {
        message.set_flow_packets(*hop.flow_packets);
    }
    return message;
}

}  // namespace

double seconds(Duration time) {
    return std::chrono::duration<double>(std::chrono::round<std::chrono::milliseconds>(time))
        .count();
}

std::uint64_t whole_seconds(Duration time) {
    return std::chrono::floor<std::chrono::seconds>(time).count();
}

std::string text_of(std::optional<Address> address) {
    return address ? address->to_string() : "";
}

std::string text_if_known(Address address) {
    return address != Address() ? address.to_string() : "";
}

v1::IgmpInterface message_of(const igmp::InterfaceStatus& status) {
    v1::IgmpInterface message;
    message.set_interface(status.name);
    message.set_enabled(status.enabled);
    message.set_running(status.running);
    message.set_address(text_if_known(status.address));
    message.set_version(status.version);
    message.set_host_version(status.host_version);
    message.set_is_querier(status.is_querier);
    message.set_querier(text_of(status.querier));
    if (status.querier_expires) {
        message.set_querier_expires_seconds(seconds(*status.querier_expires));
    }
    if (status.next_query) {
        message.set_next_query_seconds(seconds(*status.next_query));
    }
    message.set_robustness(status.robustness);
    message.set_query_interval_seconds(seconds(status.query_interval));
    message.set_query_response_interval_seconds(seconds(status.query_response_interval));
    message.set_last_member_interval_seconds(seconds(status.last_member_interval));
    message.set_membership_interval_seconds(seconds(status.membership_interval));
    message.set_fast_leave(status.fast_leave);
    message.set_groups(status.groups);
    message.set_max_groups(status.max_groups);
    message.set_static_groups(status.static_groups);
    for (const Channel& channel : status.joined) {
        v1::Channel& joined = *message.add_joined();
        joined.set_group(channel.group.to_string());
        joined.set_source(text_of(channel.source));
    }
    return message;
}

v1::GroupStatus message_of(const igmp::GroupStatus& status) {
    v1::GroupStatus message;
    message.set_interface(status.interface);
    message.set_group(status.group.to_string());
    message.set_mode(status.exclude ? v1::FILTER_MODE_EXCLUDE : v1::FILTER_MODE_INCLUDE);
    for (const igmp::SourceStatus& source : status.sources) {
        v1::SourceStatus& added = *message.add_sources();
        added.set_address(source.address.to_string());
        added.set_forward(source.forward);
        added.set_is_static(source.is_static);
        if (source.expires) {
            added.set_expires_seconds(seconds(*source.expires));
        }
    }
    message.set_is_static(status.is_static);
    message.set_active(status.active);
    message.set_version(status.version);
    message.set_last_reporter(text_of(status.last_reporter));
    message.set_uptime_seconds(whole_seconds(status.uptime));
    if (status.expires) {
        message.set_expires_seconds(seconds(*status.expires));
    }
    return message;
}

v1::DvmrpInterface message_of(const dvmrp::InterfaceStatus& status) {
    v1::DvmrpInterface message;
    message.set_interface(status.name);
    message.set_running(status.running);
    message.set_address(text_if_known(status.address));
    message.set_version(std::to_underlying(status.version));
    message.set_metric(status.metric);
    message.set_generation_id(status.generation_id);
    message.set_neighbors(status.neighbors);
    return message;
}

v1::DvmrpNeighbor message_of(const dvmrp::NeighborStatus& status) {
    v1::DvmrpNeighbor message;
    message.set_interface(status.interface);
    message.set_address(status.address.to_string());
    message.set_version(status.version);
    message.set_two_way(status.two_way);
    message.set_prunes(status.prunes);
    message.set_generation_id(status.generation_id);
    message.set_routes(status.routes);
    message.set_uptime_seconds(whole_seconds(status.uptime));
    message.set_expires_seconds(seconds(status.expires));
    return message;
}

v1::DvmrpRoute message_of(const dvmrp::RouteStatus& status) {
    v1::DvmrpRoute message;
    message.set_prefix(status.prefix.to_string());
    message.set_state(static_cast<v1::DvmrpRouteState>(std::to_underlying(status.state) + 1));
    if (status.metric) {
        message.set_metric(*status.metric);
    }
    message.set_interface(status.interface);
    message.set_neighbor(text_of(status.neighbor));
    if (status.expires) {
        message.set_expires_seconds(seconds(*status.expires));
    }
    for (const dvmrp::BranchStatus& branch : status.branches) {
        v1::DvmrpBranch& added = *message.add_branches();
        added.set_interface(branch.interface);
        added.set_forwarder(text_of(branch.forwarder));
        for (const Address dependent : branch.dependents) {
            added.add_dependents(dependent.to_string());
        }
    }
    return message;
}

v1::DvmrpPrune message_of(const dvmrp::PruneStatus& status) {
    v1::DvmrpPrune message;
    message.set_group(status.group.to_string());
    message.set_source(status.sources ? status.sources->to_string() : "*");
    message.set_state(static_cast<v1::DvmrpPruneState>(std::to_underlying(status.state) + 1));
    message.set_interface(status.interface);
    message.set_neighbor(status.neighbor.to_string());
    message.set_expires_seconds(seconds(status.expires));
    return message;
}

v1::ReuniteGroup message_of(const reunite::GroupStatus& status) {
    v1::ReuniteGroup message;
    message.set_root(status.root.to_string());
    message.set_destination(status.anchor.to_string());
    message.set_state(static_cast<v1::ReuniteState>(std::to_underlying(status.freshness) + 1));
    message.set_upstream(status.upstream);
    message.set_expires_seconds(seconds(status.expires));
    for (const reunite::ReceiverStatus& receiver : status.receivers) {
        v1::ReuniteReceiver& added = *message.add_receivers();
        added.set_endpoint(receiver.endpoint.to_string());
        added.set_alive(receiver.alive);
        added.set_expires_seconds(seconds(receiver.expires));
    }
    return message;
}

v1::ReuniteMapping message_of(const reunite::MappingStatus& status) {
    v1::ReuniteMapping message;
    message.set_root(status.root.to_string());
    message.set_group(status.group.to_string());
    message.set_configured(status.configured);
    message.mutable_interfaces()->Assign(status.interfaces.begin(), status.interfaces.end());
    message.set_receiver(status.receiver ? status.receiver->to_string() : "");
    message.set_joined(status.joined);
    return message;
}

v1::TraceResponse message_of(const mtrace::Trace& trace) {
    v1::TraceResponse message;
    for (const mtrace::Hop& hop : trace.hops) {
        *message.add_hops() = hop_message(hop);
    }
    message.set_reached_source(trace.reached_source);
    message.set_timed_out(trace.timed_out);
    return message;
}

Result<Channel> channel_of(const v1::GroupRequest& request) {
    Channel channel{TRY(within("group", Group::parse(request.group())))};
    if (!request.source().empty()) {
        channel.source = TRY(within("source", MrouteKey::parse_source(request.source())));
    }
    // As text it meets the same checks as in a file.
    return Channel::parse(channel.to_string());
}

Result<mtrace::Query> query_of(const v1::TraceRequest& request) {
    mtrace::Query query{TRY(within("source", Address::parse(request.source())))};
    if (!request.group().empty()) {
        query.group = TRY(within("group", Group::parse(request.group())));
    }
    if (!request.receiver().empty()) {
        query.receiver = TRY(within("receiver", Address::parse(request.receiver())));
    }
    if (request.max_hops() != 0) {
        query.max_hops = TRY(narrow<std::uint8_t>("max_hops", request.max_hops()));
    }
    const double timeout = request.timeout_seconds();
    if (timeout >= shortest_timeout && timeout <= longest_timeout) {
        query.timeout = std::chrono::round<Duration>(std::chrono::duration<double>(timeout));
    } else if (timeout != 0) {
        return invalid("timeout: {} s is out of range; use {} to {} s", timeout, shortest_timeout,
                       longest_timeout);
    }
    return query;
}

}  // namespace ramify::control
