#include "controlplane/controller/api_messages.hpp"

#include <cmath>

#include "common/controller_file.hpp"
#include "controlplane/controller/fields.hpp"
#include "controlplane/controller/root_messages.hpp"

namespace ramify::controller {
namespace {

using Seconds = std::chrono::duration<double>;

/// To the millisecond.
double seconds_in(Duration time) {
    return Seconds(std::chrono::round<std::chrono::milliseconds>(time)).count();
}

void set_expiry(auto& message, std::optional<Duration> left) {
    if (left) {
        message.set_expires_seconds(seconds_in(*left));
    }
}

Result<std::optional<Duration>> lifetime_from(const auto& message) {
    if (!message.has_lifetime_seconds()) {
        return std::nullopt;
    }
    const Seconds time(message.lifetime_seconds());
    if (std::isnan(time.count()) || time < Seconds::zero() || time > longest_lifetime) {
        return invalid("lifetime: {} s is out of range; use up to {} s, or 0 for ever",
                       time.count(), Seconds(longest_lifetime).count());
    }
    return std::chrono::ceil<Duration>(time);
}

Result<std::optional<central::TreeKind>> tree_kind_from(v1::TreeKind kind) {
    switch (kind) {
        case v1::TREE_KIND_UNSPECIFIED:
            return std::nullopt;
        case v1::TREE_KIND_SHARED:
            return central::TreeKind::shared;
        case v1::TREE_KIND_SOURCE:
            return central::TreeKind::source;
        default:
            return invalid("tree: {} is not known to this release", static_cast<int>(kind));
    }
}

v1::TreeKind tree_kind_message(central::TreeKind kind) {
    return kind == central::TreeKind::shared ? v1::TREE_KIND_SHARED : v1::TREE_KIND_SOURCE;
}

Result<RouteRule> rule_from(const v1::AccessRule& rule) {
    return RouteRule{.prefix = TRY(Prefix::parse(rule.hosts())), .allow = rule.allow()};
}

/// What all requests about an existing group have.
template <class Request>
Result<Request> start_request(const auto& message) {
    Request request;
    request.group = TRY(within("group", Group::parse(message.group())));
    request.request_id = message.request_id();
    return request;
}

}  // namespace

Result<central::Request> request_of(const v1::CreateGroupRequest& message) {
    central::CreateGroup create{.local = message.local(),
                                .urgent = message.urgent(),
                                .password = message.password(),
                                .request_id = message.request_id()};
    create.group = TRY(within("group", parse_optional<Group>(message.group())));
    create.tree = TRY(tree_kind_from(message.tree()));
    create.access = TRY(within("access", parse_each(message.access(), rule_from)));
    create.lifetime = TRY(lifetime_from(message));
    return create;
}

Result<central::Request> request_of(const v1::DeleteGroupRequest& message) {
    return TRY(start_request<central::DeleteGroup>(message));
}

Result<central::Request> request_of(const v1::JoinRequest& message) {
    central::Join join = TRY(start_request<central::Join>(message));
    join.host = TRY(within("host", Address::parse(message.host())));
    join.sources = TRY(within("sources", parse_each(message.sources(), Address::parse)));
    join.password = message.password();
    join.lifetime = TRY(lifetime_from(message));
    return join;
}

Result<central::Request> request_of(const v1::LeaveRequest& message) {
    central::Leave leave = TRY(start_request<central::Leave>(message));
    leave.host = TRY(within("host", Address::parse(message.host())));
    return leave;
}

Result<central::Request> request_of(const v1::ReserveRequest& message) {
    central::Reserve reserve = TRY(start_request<central::Reserve>(message));
    reserve.sender = TRY(within("sender", Address::parse(message.sender())));
    reserve.traffic = {message.traffic().rate_bps(), message.traffic().burst_bytes()};
    reserve.password = message.password();
    reserve.lifetime = TRY(lifetime_from(message));
    return reserve;
}

Result<central::Request> request_of(const v1::ReleaseRequest& message) {
    central::Release release = TRY(start_request<central::Release>(message));
    release.sender = TRY(within("sender", Address::parse(message.sender())));
    return release;
}

v1::Grant message_of(const central::Reply& reply) {
    v1::Grant message;
    message.set_group(reply.group.to_string());
    if (reply.lifetime != Duration::zero()) {
        message.set_lifetime_seconds(Seconds(reply.lifetime).count());
    }
    return message;
}

v1::GroupStatus message_of(const central::GroupStatus& status) {
    v1::GroupStatus message;
    message.set_group(status.group.to_string());
    message.set_tree(tree_kind_message(status.tree));
    message.set_created(status.is_created);
    message.set_creator(status.creator);
    message.set_local(status.local);
    message.set_urgent(status.urgent);
    message.set_restricted(status.restricted);
    message.set_has_password(status.has_password);
    for (const RouteRule& rule : status.access) {
        v1::AccessRule& added = *message.add_access();
        added.set_hosts(rule.prefix.to_short_string());
        added.set_allow(rule.allow);
    }
    set_expiry(message, status.expires);
    message.set_member_networks(status.member_networks);
    message.set_denied_networks(status.denied_networks);
    add_texts(status.senders, *message.mutable_senders());
    for (const central::GroupStatus::Joiner& joiner : status.joins) {
        v1::JoinStatus& added = *message.add_joins();
        added.set_host(joiner.host.to_string());
        add_texts(joiner.sources, *added.mutable_sources());
        set_expiry(added, joiner.expires);
    }
    for (const central::Order::Peer& peer : status.tunnels) {
        *message.add_tunnels() = message_of(peer);
    }
    return message;
}

v1::Reservation message_of(const central::ReservationStatus& status) {
    v1::Reservation message;
    message.set_group(status.group.to_string());
    message.set_sender(status.sender.to_string());
    message.set_rate_bps(status.traffic.rate_bps);
    message.set_burst_bytes(status.traffic.burst_bytes);
    set_expiry(message, status.expires);
    message.set_links(status.links);
    message.set_unreached(status.unreached);
    return message;
}

v1::Tree message_of(const central::TreeStatus& status) {
    v1::Tree message;
    message.set_group(status.group.to_string());
    message.set_kind(tree_kind_message(status.kind));
    message.set_source(text_or_empty(status.source));
    message.set_changing(status.is_changing);
    for (const central::TreeStatus::Branch& branch : status.branches) {
        v1::Branch& added = *message.add_branches();
        added.set_name(branch.name);
        added.set_is_router(branch.is_router);
        if (branch.parent) {
            added.set_parent(*branch.parent);
        }
        added.set_interface(branch.interface);
        added.set_cost(branch.cost);
        added.set_has_members(branch.has_members);
        added.set_has_senders(branch.has_senders);
    }
    message.mutable_unreached()->Assign(status.unreached.begin(), status.unreached.end());
    return message;
}

v1::Router message_of(const central::TopologyStatus::Router& status) {
    v1::Router message;
    message.set_name(status.name);
    message.set_has_dataplane(status.has_dataplane);
    message.set_has_control(status.has_control);
    message.set_is_border(status.is_border);
    message.set_routes(status.routes);
    message.set_trouble(status.trouble);
    return message;
}

v1::Network message_of(const central::TopologyStatus::Network& status) {
    v1::Network message;
    message.set_name(status.name);
    for (const central::TopologyStatus::Port& port : status.ports) {
        v1::Port& added = *message.add_ports();
        added.set_router(port.router);
        added.set_interface(port.interface);
        added.set_address(port.address == Address() ? "" : port.address.to_string());
        added.set_cost(port.cost);
        added.set_capacity_bps(port.capacity_bps);
        added.set_reserved_bps(port.reserved_bps);
    }
    return message;
}

v1::DomainStatus message_of(const central::DomainsStatus::Entry& status) {
    v1::DomainStatus message;
    message.set_name(status.name);
    message.set_border(text_or_empty(status.border));
    message.set_root(status.root);
    message.set_groups(status.groups);
    return message;
}

v1::TunnelStatus message_of(const central::DomainsStatus::Tunnel& status) {
    v1::TunnelStatus message;
    message.set_one(status.one);
    message.set_other(status.other);
    add_texts(status.groups, *message.mutable_groups());
    return message;
}

v1::RootStatus message_of(const central::DomainsStatus::Root& status) {
    v1::RootStatus message;
    message.set_name(status.name);
    message.set_heard(status.is_heard);
    return message;
}

void add_usage(const central::Usage& usage, v1::GetStatusResponse& status) {
    for (const central::Usage::Table& table : usage.tables) {
        ramify::v1::Usage& added = *status.add_tables();
        added.set_name(std::string(table.name));
        added.set_used(table.used);
        added.set_capacity(table.limit);
    }
    for (const auto& [name, value] : usage.counters) {
        v1::Counter& added = *status.add_counters();
        added.set_name(std::string(name));
        added.set_value(value);
    }
}

}  // namespace ramify::controller
