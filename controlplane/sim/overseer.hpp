#pragma once

#include "common/bytes.hpp"
#include "controlplane/border/facts.hpp"
#include "controlplane/sim/world.hpp"

namespace ramify::sim {

/// A controller that follows a router from outside the network. No call may act on the router at
/// once.
class Overseer {
public:
    Overseer() = default;
    Overseer(const Overseer&) = delete;
    Overseer& operator=(const Overseer&) = delete;
    virtual ~Overseer() = default;

    /// Just before it happens.
    virtual void notice(const SetRouter& change) = 0;

    /// From the control plane.
    virtual void links_changed(RouterIndex router) = 0;
    virtual void member_changed(RouterIndex router, const control::Link& link, Group group,
                                const SourceFilter& filter) = 0;

    virtual void border_changed(RouterIndex router, const control::border::FactChange& change) = 0;

    /// From the data plane.
    virtual void miss(RouterIndex router, const std::string& interface, Flow flow) = 0;
    virtual void idle(RouterIndex router, Flow flow) = 0;
    virtual void probed(RouterIndex router, const std::string& interface, Bytes ip_packet) = 0;
};

}  // namespace ramify::sim
