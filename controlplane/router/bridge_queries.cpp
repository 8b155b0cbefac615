// The service's questions about bridges.
#include "common/text.hpp"
#include "controlplane/bridge/status.hpp"
#include "controlplane/router/messages.hpp"
#include "controlplane/router/queries.hpp"

namespace ramify::control {
namespace {

constexpr std::size_t groups_in_a_slice = 256;

std::string hexadecimal(bridge::PortId id) {
    return fmt::format("{:04x}", std::to_underlying(id));
}

v1::BridgeStatus bridge_message(const bridge::BridgeStatus& status) {
    v1::BridgeStatus message;
    message.set_name(status.name);
    message.set_stp(status.has_stp);
    message.set_id(status.id.to_string());
    message.set_root(status.root.to_string());
    message.set_root_port(status.root_port);
    message.set_root_cost(status.root_cost);
    message.set_hello_time_seconds(seconds(status.times.hello_time));
    message.set_max_age_seconds(seconds(status.times.max_age));
    message.set_forward_delay_seconds(seconds(status.times.forward_delay));
    message.set_topology_change(status.is_changing);
    message.set_snooping(status.snoops);
    message.set_querier(text_of(status.querier));
    message.set_is_querier(status.is_querier);
    message.set_reports(status.takes_reports);
    message.set_flooding(
        std::string(bridge::flooding_names.at(std::to_underlying(status.flooding))));
    message.set_groups(status.groups);
    message.set_max_groups(status.max_groups);
    return message;
}

v1::BridgePortStatus bridge_message(const bridge::PortStatus& status) {
    v1::BridgePortStatus message;
    message.set_bridge(status.bridge);
    message.set_name(status.name);
    message.set_id(hexadecimal(status.id));
    message.set_state(std::string(bridge::stp_state_names.at(std::to_underlying(status.state))));
    message.set_role(std::string(bridge::role_names.at(std::to_underlying(status.role))));
    message.set_cost(status.cost);
    message.set_edge(status.is_edge);
    message.set_designated_bridge(status.designated.bridge.to_string());
    message.set_designated_port(hexadecimal(status.designated.port));
    message.set_designated_cost(status.designated.cost);
    message.set_router(status.is_router);
    if (status.router_expires) {
        message.set_router_expires_seconds(seconds(*status.router_expires));
    }
    message.set_leaf(status.is_leaf);
    message.set_state_seconds(whole_seconds(status.in_state));
    return message;
}

v1::BridgeMember bridge_message(const bridge::MemberStatus& status) {
    v1::BridgeMember message;
    message.set_bridge(status.bridge);
    message.set_group(status.group.to_string());
    message.set_port(status.port);
    message.set_learned_by(status.learned_by);
    message.set_is_static(status.is_static);
    message.set_uptime_seconds(whole_seconds(status.uptime));
    if (status.expires) {
        message.set_expires_seconds(seconds(*status.expires));
    }
    return message;
}

bool names_either(const std::string& filter, const std::string& bridge, const std::string& port) {
    return filter.empty() || filter == bridge || filter == port;
}

Result<std::function<bool(const BridgeGroup&)>> bridge_groups_in(const std::string& filter) {
    if (filter.empty()) {
        return [](const BridgeGroup&) { return true; };
    }
    if (filter.contains(':') || filter.contains('-')) {
        const BridgeGroup only = TRY(within("group", BridgeGroup::parse(filter)));
        return [only](const BridgeGroup& group) { return group == only; };
    }
    const Prefix groups = TRY(within("group", parse_groups(filter)));
    return [groups](const BridgeGroup& group) {
        const auto* address = std::get_if<Group>(&group.address);
        return address != nullptr && groups.contains(address->address());
    };
}

}  // namespace

Result<> Queries::list(const v1::ListBridgesRequest& filter,
                       const Sink<v1::BridgeStatus>& sink) const {
    const std::string only = TRY(find_bridge(filter.interface()));
    for (const auto& status : loop_.call([&] { return list_bridges(runtime_.bridges()); })) {
        if ((only.empty() || only == status.name) && !sink(bridge_message(status))) {
            break;
        }
    }
    return {};
}

Result<> Queries::list(const v1::ListBridgesRequest& filter,
                       const Sink<v1::BridgePortStatus>& sink) const {
    TRY(find_bridge(filter.interface()));
    for (const auto& port : loop_.call([&] { return list_ports(runtime_.bridges()); })) {
        if (names_either(filter.interface(), port.bridge, port.name) &&
            !sink(bridge_message(port))) {
            break;
        }
    }
    return {};
}

Result<> Queries::list(const v1::ListBridgeMembersRequest& filter,
                       const Sink<v1::BridgeMember>& sink) const {
    TRY(find_bridge(filter.interface()));
    const auto is_wanted = TRY(bridge_groups_in(filter.group()));
    std::vector<bridge::MemberStatus> page;
    do {
        page = loop_.call([&] {
            return list_members(runtime_.bridges(), page.empty() ? nullptr : &page.back(),
                                groups_in_a_slice);
        });
        for (const bridge::MemberStatus& member : page) {
            if (names_either(filter.interface(), member.bridge, member.port) &&
                is_wanted(member.group) && !sink(bridge_message(member))) {
                return {};
            }
        }
    } while (!page.empty());
    return {};
}

Result<std::string> Queries::find_bridge(const std::string& interface) const {
    if (interface.empty()) {
        return interface;
    }
    return loop_.call([&]() -> Result<std::string> {
        const bridge::Router& bridges = runtime_.bridges();
        if (std::string name = bridges.bridge_of(interface); !name.empty()) {
            return name;
        }
        std::vector<std::string> names;
        for (const auto& [name, bridge] : bridges.bridges()) {
            names.push_back(name);
            std::ranges::copy(bridge->context().ports | std::views::keys,
                              std::back_inserter(names));
        }
        return fail(ErrorCode::not_found, "there is no bridge or port {}; {}", quote(interface),
                    names.empty() ? "this router bridges nothing" : suggest_from(interface, names));
    });
}

}  // namespace ramify::control
