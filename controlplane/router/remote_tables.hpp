#pragma once

#include <ramify/v1/dataplane.grpc.pb.h>

#include "cli/connection.hpp"
#include "controlplane/router/events.hpp"

namespace ramify::control {

/// The owner of all that ramify-control writes.
inline constexpr std::string_view control_owner = "control";

using DataplaneConnection = Connection<ramify::v1::Dataplane>;

/// The data plane's tables, in the control plane's own types. Calls block. A failure means that
/// the connection is no use any more.
class RemoteTables {
public:
    static Result<RemoteTables> open(const DataplaneConnection& connection);

    const std::string& instance() const { return instance_; }
    Result<event::Interfaces> interfaces() const;
    Result<event::RpfRoutes> rpf_routes() const;
    Result<std::vector<Mroute>> own_mroutes() const;
    Result<std::vector<MftEntry>> own_mft_entries() const;
    Result<std::vector<std::string>> owners() const;
    Result<event::UnicastRoutes> unicast_routes(const std::string& owner) const;
    Result<TrafficCounts> counts(const Outbox::Question& question) const;

    /// Applies all of `batch` but its questions.
    Result<event::Written> apply(Outbox::Batch& batch) const;

private:
    explicit RemoteTables(const DataplaneConnection& connection) : connection_(&connection) {}

    Result<std::vector<BridgeMemberKey>> static_members() const;
    Result<std::optional<ramify::v1::InterfaceStatus>> find(const std::string& interface) const;
    Result<> write(Outbox::Batch& batch, event::Written& outcome) const;
    Result<> set_addresses(const std::string& interface,
                           const std::vector<InterfaceAddress>& addresses,
                           event::Written& outcome) const;

    const DataplaneConnection* connection_;
    std::string instance_;
    std::uint64_t election_id_ = 0;
};

}  // namespace ramify::control
