#pragma once

#include <ramify/controller/v1/controller.pb.h>

#include "controlplane/central/gateway.hpp"
#include "controlplane/controller/calls.hpp"
#include "controlplane/controller/dial.hpp"

namespace ramify::controller {

namespace central = control::central;

/// A gateway's session with a root controller. It lives on the loop.
class RootLink {
public:
    /// Either may destroy the link. After `detached` neither is called.
    struct Handlers {
        std::function<void(central::ToGateway)> receive;
        std::function<void(std::string_view why)> detached;
    };

    RootLink(control::Scheduler& scheduler, Completions& completions, Dialer& dialer,
             const RootAddress& root, Handlers handlers);

    void tell(const central::ToRoot& message);

private:
    void hear(const v1::ToGateway& message);
    void end(std::string_view why);

    control::Scheduler& scheduler_;
    const RootAddress& root_;
    Handlers handlers_;
    std::optional<Duplex<v1::ToRoot, v1::ToGateway>> stream_;
    std::optional<control::Timer> ending_;
};

}  // namespace ramify::controller
