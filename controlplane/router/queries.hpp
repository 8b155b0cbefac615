#pragma once

#include <ramify/control/v1/control.pb.h>

#include "controlplane/router/runtime.hpp"

namespace ramify::control {

/// Answers the service's requests, on the caller's thread. It reads the loop's state a slice at a
/// time, so that a long list or a slow reader never holds the protocols up.
class Queries {
public:
    /// Takes an item of a list. False if nobody wants more.
    template <class Item>
    using Sink = std::function<bool(Item)>;

    Queries(Loop& loop, Runtime& runtime) : loop_(loop), runtime_(runtime) {}

    v1::GetStatusResponse status() const;

    Result<> list(const v1::ListInterfacesRequest& filter,
                  const Sink<v1::InterfaceStatus>& sink) const;
    Result<> list(const v1::ListGroupsRequest& filter, const Sink<v1::GroupStatus>& sink) const;
    Result<> list(const v1::ListCountersRequest& filter, const Sink<v1::Counter>& sink) const;
    Result<> list(const v1::ListDvmrpNeighborsRequest& filter,
                  const Sink<v1::DvmrpNeighbor>& sink) const;
    Result<> list(const v1::ListDvmrpRoutesRequest& filter, const Sink<v1::DvmrpRoute>& sink) const;
    Result<> list(const v1::ListDvmrpPrunesRequest& filter, const Sink<v1::DvmrpPrune>& sink) const;
    Result<> list(const v1::ListOspfNeighborsRequest& filter,
                  const Sink<v1::OspfNeighbor>& sink) const;
    Result<> list(const v1::ListOspfLsasRequest& filter, const Sink<v1::OspfLsa>& sink) const;
    Result<> list(const v1::ListOspfRoutesRequest& filter, const Sink<v1::OspfRoute>& sink) const;
    Result<> list(const v1::ListReuniteGroupsRequest& filter,
                  const Sink<v1::ReuniteGroup>& sink) const;
    Result<> list(const v1::ListReuniteMappingsRequest& filter,
                  const Sink<v1::ReuniteMapping>& sink) const;
    /// These three are in bridge_queries.cpp.
    Result<> list(const v1::ListBridgesRequest& filter, const Sink<v1::BridgeStatus>& sink) const;
    Result<> list(const v1::ListBridgesRequest& filter,
                  const Sink<v1::BridgePortStatus>& sink) const;
    Result<> list(const v1::ListBridgeMembersRequest& filter,
                  const Sink<v1::BridgeMember>& sink) const;

    Result<> list(const v1::ListBorderRequest& filter, const Sink<v1::BorderDomain>& sink) const;
    Result<> list(const v1::ListBorderRequest& filter, const Sink<v1::BorderCrossing>& sink) const;
    Result<> list(const v1::ListBorderRequest& filter, const Sink<v1::BorderRoute>& sink) const;

    Result<> write_border(const v1::WriteBorderRequest& request) const;
    Result<v1::GetTreeResponse> tree(const v1::GetTreeRequest& request) const;
    Result<> change_group(const v1::GroupRequest& request, Operation operation) const;
    Result<std::future<v1::TraceResponse>> start_trace(const v1::TraceRequest& request) const;

private:
    Node& node() const { return runtime_.node(); }
    /// For the loop's thread.
    Result<const Link*> find_link(const std::string& name) const;
    /// Fails for a name that is neither empty nor an interface's.
    Result<> check_filter(const std::string& interface) const;
    /// The bridge with this name, or with such a port. An empty name gives an empty one.
    Result<std::string> find_bridge(const std::string& interface) const;

    /// The named one, or with no name all, of those that run `protocol` if there is one.
    Result<std::vector<DomainIndex>> domains_in(const std::string& filter,
                                                std::optional<ProtocolKind> protocol) const;
    const std::string& name_of(DomainIndex domain) const {
        return node().core().config.domains[domain].name;
    }

    Loop& loop_;
    Runtime& runtime_;
    std::chrono::steady_clock::time_point start_ = std::chrono::steady_clock::now();
};

}  // namespace ramify::control
