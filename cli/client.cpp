#include "cli/client.hpp"

#include <ramify/v1/dataplane.grpc.pb.h>

#include "cli/connection.hpp"

namespace ramify {

using Stub = v1::Dataplane::Stub;

class DataplaneClient::Connection : public ramify::Connection<v1::Dataplane> {
public:
    Connection() : ramify::Connection<v1::Dataplane>(dataplane_daemon) {}
};

DataplaneClient::DataplaneClient() : connection_(std::make_unique<Connection>()) {}

DataplaneClient::~DataplaneClient() = default;

Result<v1::WriteResponse> DataplaneClient::write(const v1::WriteRequest& request) const {
    return connection_->call(&Stub::Write, request);
}

Result<v1::GetStatusResponse> DataplaneClient::status() const {
    return connection_->call(&Stub::GetStatus, v1::GetStatusRequest());
}

Result<v1::ExplainResponse> DataplaneClient::explain(const v1::ExplainRequest& request) const {
    return connection_->call(&Stub::Explain, request);
}

Result<v1::FlushBridgeResponse> DataplaneClient::flush(
    const v1::FlushBridgeRequest& request) const {
    return connection_->call(&Stub::FlushBridge, request);
}

Result<> DataplaneClient::list(const v1::ListInterfacesRequest& filter,
                               const Visitor<v1::InterfaceStatus>& visit) const {
    return connection_->list(&Stub::ListInterfaces, filter, &v1::ListInterfacesResponse::interfaces,
                             visit);
}

Result<> DataplaneClient::list(const v1::ListMroutesRequest& filter,
                               const Visitor<v1::MrouteStatus>& visit) const {
    return connection_->list(&Stub::ListMroutes, filter, &v1::ListMroutesResponse::mroutes, visit);
}

Result<> DataplaneClient::list(const v1::ListRpfRoutesRequest& filter,
                               const Visitor<v1::RpfRouteStatus>& visit) const {
    return connection_->list(&Stub::ListRpfRoutes, filter, &v1::ListRpfRoutesResponse::rpf_routes,
                             visit);
}

Result<> DataplaneClient::list(const v1::ListUnicastRoutesRequest& filter,
                               const Visitor<v1::UnicastRouteStatus>& visit) const {
    return connection_->list(&Stub::ListUnicastRoutes, filter,
                             &v1::ListUnicastRoutesResponse::unicast_routes, visit);
}

Result<> DataplaneClient::list(const v1::ListNeighborsRequest& filter,
                               const Visitor<v1::NeighborStatus>& visit) const {
    return connection_->list(&Stub::ListNeighbors, filter, &v1::ListNeighborsResponse::neighbors,
                             visit);
}

Result<> DataplaneClient::list(const v1::ListMftEntriesRequest& filter,
                               const Visitor<v1::MftEntryStatus>& visit) const {
    return connection_->list(&Stub::ListMftEntries, filter,
                             &v1::ListMftEntriesResponse::mft_entries, visit);
}

Result<> DataplaneClient::list(const v1::ListBridgeMembersRequest& filter,
                               const Visitor<v1::BridgeMemberStatus>& visit) const {
    return connection_->list(&Stub::ListBridgeMembers, filter,
                             &v1::ListBridgeMembersResponse::members, visit);
}

Result<> DataplaneClient::list(const v1::ListBridgeAddressesRequest& filter,
                               const Visitor<v1::BridgeAddressStatus>& visit) const {
    return connection_->list(&Stub::ListBridgeAddresses, filter,
                             &v1::ListBridgeAddressesResponse::addresses, visit);
}

Result<> DataplaneClient::list(const v1::ListDropsRequest& filter,
                               const Visitor<v1::DropCounter>& visit) const {
    return connection_->list(&Stub::ListDrops, filter, &v1::ListDropsResponse::drops, visit);
}

}  // namespace ramify
