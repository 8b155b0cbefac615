#include "controlplane/router/remote_tables.hpp"

#include "rpc/writer.hpp"

namespace ramify::control {
namespace {

namespace api = ramify::v1;
using Stub = api::Dataplane::Stub;

bridge::Attachment attachment_of(const Interface& entry, const api::InterfaceStatus& status) {
    const api::BridgePortStatus& port = status.bridge_port();
    bridge::Attachment attachment{.entry = entry,
                                  .mac = MacAddress::parse(status.mac()).value_or(MacAddress()),
                                  .up = status.link_up(),
                                  .serial = status.serial(),
                                  .is_router = port.router()};
    if (!port.state_owner().empty()) {
        attachment.state = static_cast<PortState>(port.state() - 1);
    }
    return attachment;
}

}  // namespace

Result<RemoteTables> RemoteTables::open(const DataplaneConnection& connection) {
    const auto status = TRY(connection.call(&Stub::GetStatus, api::GetStatusRequest()));
    RemoteTables tables(connection);
    tables.instance_ = status.instance_id();
    tables.election_id_ = election_id_of(status, control_owner);
    return tables;
}

Result<event::Interfaces> RemoteTables::interfaces() const {
    event::Interfaces interfaces;
    const auto add = [&](const api::InterfaceStatus& status) {
        auto entry = decode_as<Interface>(status.interface(), &api::Entry::mutable_interface);
        if (is_understood(entry)) {
            entry->mtu = status.mtu();
            if (status.has_bridge() || status.has_bridge_port()) {
                interfaces.bridged.push_back(attachment_of(*entry, status));
            }
            interfaces.all.push_back({*std::move(entry), status.link_up(),
                                      static_cast<int>(status.host_index()), status.serial()});
        }
    };
    TRY(connection_->list(&Stub::ListInterfaces, api::ListInterfacesRequest(),
                          &api::ListInterfacesResponse::interfaces, add));
    if (!interfaces.bridged.empty()) {
        interfaces.static_members = TRY(static_members());
    }
    return interfaces;
}

Result<std::vector<BridgeMemberKey>> RemoteTables::static_members() const {
    std::vector<BridgeMemberKey> keys;
    const auto add = [&](const api::BridgeMemberStatus& status) {
        if (!status.member().protocol().empty()) {
            return;
        }
        auto member = decode_as<BridgeMember>(status.member(), &api::Entry::mutable_bridge_member);
        if (is_understood(member)) {
            keys.push_back(std::move(member->key));
        }
    };
    TRY(connection_->list(&Stub::ListBridgeMembers, api::ListBridgeMembersRequest(),
                          &api::ListBridgeMembersResponse::members, add));
    return keys;
}

Result<event::RpfRoutes> RemoteTables::rpf_routes() const {
    event::RpfRoutes routes;
    const auto add = [&](const api::RpfRouteStatus& status) {
        auto route = decode_as<RpfRoute>(status.rpf_route(), &api::Entry::mutable_rpf_route);
        if (!status.connected() && is_understood(route)) {
            routes.written.push_back(*std::move(route));
        }
    };
    TRY(connection_->list(&Stub::ListRpfRoutes, api::ListRpfRoutesRequest(),
                          &api::ListRpfRoutesResponse::rpf_routes, add));
    return routes;
}

Result<std::vector<Mroute>> RemoteTables::own_mroutes() const {
    std::vector<Mroute> routes;
    const auto add = [&](const api::MrouteStatus& status) {
        collect(routes, status.mroute(), &api::Entry::mutable_mroute);
    };
    TRY(connection_->list(&Stub::ListMroutes, owned_by<api::ListMroutesRequest>(control_owner),
                          &api::ListMroutesResponse::mroutes, add));
    return routes;
}

Result<std::vector<MftEntry>> RemoteTables::own_mft_entries() const {
    std::vector<MftEntry> entries;
    const auto add = [&](const api::MftEntryStatus& status) {
        collect(entries, status.mft_entry(), &api::Entry::mutable_mft_entry);
    };
    TRY(connection_->list(&Stub::ListMftEntries,
                          owned_by<api::ListMftEntriesRequest>(control_owner),
                          &api::ListMftEntriesResponse::mft_entries, add));
    return entries;
}

Result<std::vector<std::string>> RemoteTables::owners() const {
    const auto status = TRY(connection_->call(&Stub::GetStatus, api::GetStatusRequest()));
    std::vector<std::string> names;
    for (const api::OwnerStatus& owner : status.owners()) {
        names.push_back(owner.name());
    }
    return names;
}

Result<event::UnicastRoutes> RemoteTables::unicast_routes(const std::string& owner) const {
    event::UnicastRoutes listed{owner};
    const auto add = [&](const api::UnicastRouteStatus& status) {
        collect(listed.routes, status.unicast_route(), &api::Entry::mutable_unicast_route);
    };
    TRY(connection_->list(&Stub::ListUnicastRoutes, owned_by<api::ListUnicastRoutesRequest>(owner),
                          &api::ListUnicastRoutesResponse::unicast_routes, add));
    return listed;
}

Result<TrafficCounts> RemoteTables::counts(const Outbox::Question& question) const {
    TrafficCounts counts;
    if (const auto input = TRY(find(question.input))) {
        counts.input = input->rx_packets();
    }
    if (const auto output = TRY(find(question.output))) {
        counts.output = output->tx_packets();
    }
    api::ListMroutesRequest filter;
    filter.set_source(question.flow.source.to_string());
    filter.set_group(question.flow.group.to_string());
    // The flow comes from the wire, and may be one that the data plane refuses to look up.
    std::ignore =
        connection_->list(&Stub::ListMroutes, filter, &api::ListMroutesResponse::mroutes,
                          [&](const api::MrouteStatus& route) { counts.flow = route.packets(); });
    return counts;
}

Result<event::Written> RemoteTables::apply(Outbox::Batch& batch) const {
    event::Written outcome{.swept = batch.sweep};
    for (const auto& [interface, addresses] : batch.addresses) {
        TRY(set_addresses(interface, addresses, outcome));
    }
    if (batch.has_write()) {
        TRY(write(batch, outcome));
    }
    return outcome;
}

Result<std::optional<api::InterfaceStatus>> RemoteTables::find(const std::string& interface) const {
    std::optional<api::InterfaceStatus> found;
    if (interface.empty()) {
        return found;
    }
    api::ListInterfacesRequest filter;
    filter.set_name(interface);
    const Result<> listed =
        connection_->list(&Stub::ListInterfaces, filter, &api::ListInterfacesResponse::interfaces,
                          [&](const api::InterfaceStatus& status) { found = status; });
    if (!listed && listed.error().code != ErrorCode::not_found) {
        return std::unexpected(listed.error());
    }
    return found;
}

Result<> RemoteTables::write(Outbox::Batch& batch, event::Written& outcome) const {
    api::WriteRequest request;
    request.set_owner(std::string(control_owner));
    request.set_election_id(election_id_);
    request.set_mark(batch.mark);
    request.set_sweep(batch.sweep);
    for (const Update& update : batch.updates) {
        encode(update, *request.add_updates());
    }
    const api::WriteResponse response = TRY(connection_->call(&Stub::Write, request));
    // A port that forwards against the spanning tree's word would close a loop.
    api::WriteRequest forced;
    for (const api::Failure& failure : response.failures()) {
        Update& update = batch.updates.at(failure.index());
        Error error = decode_error(failure.error());
        if (error.code == ErrorCode::not_owner && update.operation == Operation::put &&
            (std::holds_alternative<BridgePort>(update.entry) ||
             std::holds_alternative<BridgeControl>(update.entry))) {
            log::warning("taking over {}from another owner, since the bridge's protocols run",
                         describe(key_of(update.entry)));
            encode(update, *forced.add_updates());
        } else {
            outcome.refusals.push_back({std::move(update), std::move(error)});
        }
    }
    if (!forced.updates().empty()) {
        forced.set_owner(request.owner());
        forced.set_election_id(election_id_);
        forced.set_take_over(true);
        TRY(connection_->call(&Stub::Write, forced));
    }
    return {};
}

/// The entry is read afresh, so that its other fields and its owner stay as they are.
Result<> RemoteTables::set_addresses(const std::string& interface,
                                     const std::vector<InterfaceAddress>& addresses,
                                     event::Written& outcome) const {
    const auto status = TRY(connection_->call(&Stub::GetStatus, api::GetStatusRequest()));
    const auto present = TRY(find(interface));
    if (!present) {
        return {};
    }
    api::WriteRequest request;
    request.set_owner(present->owner());
    request.set_election_id(election_id_of(status, present->owner()));
    api::Interface& entry = *request.add_updates()->mutable_put()->mutable_interface();
    entry = present->interface();
    entry.clear_addresses();
    for (const InterfaceAddress& address : addresses) {
        entry.add_addresses(address.to_string());
    }
    const api::WriteResponse response = TRY(connection_->call(&Stub::Write, request));
    for (const api::Failure& failure : response.failures()) {
        event::Refusal& refusal = outcome.refusals.emplace_back();
        refusal.update.entry = Interface{.name = interface};
        refusal.error = decode_error(failure.error());
    }
    return {};
}

}  // namespace ramify::control
