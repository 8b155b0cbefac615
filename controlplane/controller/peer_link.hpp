#pragma once

#include <ramify/controller/v1/controller.grpc.pb.h>

#include "controlplane/central/messages.hpp"
#include "controlplane/controller/calls.hpp"
#include "controlplane/controller/dial.hpp"

namespace ramify::controller {

/// Takes a root controller's messages to one of its peers, in order. What waits when one fails is
/// lost with it. It lives on the loop.
class PeerLink {
public:
    PeerLink(control::Scheduler& scheduler, Completions& completions, Dialer& dialer,
             const RootAddress& peer);

    void tell(const control::central::Exchange& message);

private:
    void send_next();
    void lose(std::string_view why);

    Completions& completions_;
    Dialer& dialer_;
    const RootAddress& peer_;
    std::optional<v1::Root::Stub> stub_;
    Backlog<v1::ExchangeRequest> backlog_;
    Call call_;
    control::Timer patience_;
    std::string trouble_;  ///< That was last logged.
};

}  // namespace ramify::controller
