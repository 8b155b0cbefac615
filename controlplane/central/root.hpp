#pragma once

#include <memory>

#include "controlplane/central/platform.hpp"
#include "controlplane/central/status.hpp"
#include "controlplane/core/scheduler.hpp"

namespace ramify::control::central {

/// A root controller, with no I/O. It joins the domains of each group by a tree of tunnels. All its
/// state is soft: it learns it again from gateways and from the other root controllers.
class Root {
public:
    /// All three must outlive it.
    Root(const RootSettings& settings, Scheduler& scheduler, RootPlatform& platform);
    Root(const Root&) = delete;
    Root& operator=(const Root&) = delete;
    ~Root();

    void receive(SessionId session, ToRoot message);
    /// The gateway has ended the session.
    void closed(SessionId session);
    /// Fails if the sender is not one of the peers.
    Result<> receive(const Exchange& message);

    /// With a group, only its domains and tunnels.
    DomainsStatus domains(std::optional<Group> group = {}) const;
    Usage usage() const;

private:
    class Parts;
    std::unique_ptr<Parts> parts_;
};

}  // namespace ramify::control::central
