#pragma once

#include <filesystem>
#include <functional>
#include <memory>

#include <ramify/v1/dataplane.pb.h>

#include "common/error.hpp"

namespace ramify {

/// A connection to the data plane of $RAMIFY_RUN_DIR. Calls block, and may come from any thread.
class DataplaneClient {
public:
    template <class Item>
    using Visitor = std::function<void(const Item&)>;

    /// The first call connects.
    DataplaneClient();
    DataplaneClient(const DataplaneClient&) = delete;
    DataplaneClient& operator=(const DataplaneClient&) = delete;
    ~DataplaneClient();

    Result<v1::WriteResponse> write(const v1::WriteRequest& request) const;
    Result<v1::GetStatusResponse> status() const;
    Result<v1::ExplainResponse> explain(const v1::ExplainRequest& request) const;
    Result<v1::FlushBridgeResponse> flush(const v1::FlushBridgeRequest& request) const;

    Result<> list(const v1::ListInterfacesRequest& filter,
                  const Visitor<v1::InterfaceStatus>& visit) const;
    Result<> list(const v1::ListMroutesRequest& filter,
                  const Visitor<v1::MrouteStatus>& visit) const;
    Result<> list(const v1::ListRpfRoutesRequest& filter,
                  const Visitor<v1::RpfRouteStatus>& visit) const;
    Result<> list(const v1::ListUnicastRoutesRequest& filter,
                  const Visitor<v1::UnicastRouteStatus>& visit) const;
    Result<> list(const v1::ListNeighborsRequest& filter,
                  const Visitor<v1::NeighborStatus>& visit) const;
    Result<> list(const v1::ListMftEntriesRequest& filter,
                  const Visitor<v1::MftEntryStatus>& visit) const;
    Result<> list(const v1::ListBridgeMembersRequest& filter,
                  const Visitor<v1::BridgeMemberStatus>& visit) const;
    Result<> list(const v1::ListBridgeAddressesRequest& filter,
                  const Visitor<v1::BridgeAddressStatus>& visit) const;
    Result<> list(const v1::ListDropsRequest& filter, const Visitor<v1::DropCounter>& visit) const;

private:
    class Connection;
    std::unique_ptr<Connection> connection_;
};

}  // namespace ramify
