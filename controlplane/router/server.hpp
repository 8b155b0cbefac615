#pragma once

#include <memory>

#include "rpc/server_plan.hpp"

namespace ramify::control {

class CallGate;
class Loop;
class Runtime;
class Watches;

/// Serves ramify.control.v1.Control, and the plan's other services, on threads of its own. The loop
/// must run while it exists.
class Server {
public:
    Server(Loop& loop, Runtime& runtime, Watches& watches, CallGate& gate, ServerPlan plan);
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

}  // namespace ramify::control
