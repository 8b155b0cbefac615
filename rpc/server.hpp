#pragma once

#include <memory>

#include "rpc/server_plan.hpp"

namespace ramify {

/// Serves until it is destroyed, which cancels the open calls and waits for them.
class RunningServer {
public:
    virtual ~RunningServer() = default;

    /// Applies changed settings of the TCP listener. A failure leaves it as it was. Not for several
    /// threads at once.
    virtual Result<> listen(const ListenerSettings& settings) = 0;
};

/// Serves the plan's services, with reflection and the health service. Throws StartError.
std::unique_ptr<RunningServer> start_server(ServerPlan plan);

}  // namespace ramify
