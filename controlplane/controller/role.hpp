#pragma once

#include <ramify/controller/v1/controller.pb.h>

#include "controlplane/central/gateway.hpp"

namespace ramify::controller {

namespace central = control::central;

/// What the Controller service asks of a process, on the loop.
class Role {
public:
    Role() = default;
    Role(const Role&) = delete;
    Role& operator=(const Role&) = delete;
    virtual ~Role() = default;

    /// Fills in all but the version and the uptime.
    virtual void describe(v1::GetStatusResponse& status) const = 0;
    /// The name of the gateway that leads. Empty if none is known.
    virtual std::string leader() const = 0;
    /// Good until the present task ends.
    virtual Result<central::Gateway*> gateway() = 0;
    virtual Result<central::DomainsStatus> domains(std::optional<Group> group) = 0;
};

}  // namespace ramify::controller
