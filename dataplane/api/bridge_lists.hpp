#pragma once

#include "dataplane/api/lists.hpp"

/// The calls that read bridges.
namespace ramify {

Result<> list(const ListSource& from, const v1::ListBridgeMembersRequest& filter,
              const PageSink<v1::ListBridgeMembersResponse>& send);
Result<> list(const ListSource& from, const v1::ListBridgeAddressesRequest& filter,
              const PageSink<v1::ListBridgeAddressesResponse>& send);

/// Adds what there is to say of a bridge or of a bridge's port.
void describe_bridging(const Tables& tables, const Owners& owners, const std::string& interface,
                       v1::InterfaceStatus& status);

}  // namespace ramify
