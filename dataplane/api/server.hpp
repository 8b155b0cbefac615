#pragma once

#include <memory>

#include "dataplane/engine.hpp"
#include "rpc/server_plan.hpp"

namespace ramify {

/// Serves the gRPC API, with reflection and health, and the plan's other services. Throws
/// StartError.
class ApiServer {
public:
    ApiServer(Engine& engine, ServerPlan plan);
    ApiServer(const ApiServer&) = delete;
    ApiServer& operator=(const ApiServer&) = delete;
    /// Ends all calls.
    ~ApiServer();

    /// See `RunningServer::listen`.
    Result<> listen(const ListenerSettings& settings);
    /// Tells subscribers of a batch that did not come through the API.
    void announce(const ChangedTables& changed);

private:
    class Service;
    std::unique_ptr<Service> service_;
};

}  // namespace ramify
