#pragma once

#include <memory>

#include "controlplane/router/loop.hpp"
#include "rpc/server_plan.hpp"

namespace ramify::controller {

class Role;
class RootService;

/// Serves ramify.controller.v1.Controller, and for a root controller Root, on threads of its own.
/// The loop must run while it exists.
class Server {
public:
    Server(control::Loop& loop, Role& role, RootService* root, ServerPlan plan);
    Server(const Server&) = delete;
    Server& operator=(const Server&) = delete;
    /// Cancels the calls that are open.
    ~Server();

    /// See `RunningServer::listen`.
    Result<> listen(const ListenerSettings& settings);

private:
    class Service;
    std::unique_ptr<Service> service_;
};

}  // namespace ramify::controller
