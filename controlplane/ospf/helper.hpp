#pragma once

#include "controlplane/ospf/flooder.hpp"

namespace ramify::control::ospf {

/// Decides when the router helps a neighbour through a graceful restart (RFC 3623 section 3).
class Helper {
public:
    /// A neighbour that asks for more gets this.
    static constexpr std::chrono::seconds longest_grace = ls_refresh_time;

    Helper(Context& context, Interfaces& interfaces, Flooder& flooder);

private:
    void receive(const Record& record, Interface& interface);
    bool may_help(Neighbor& neighbor) const;
    void notice(const Domain& domain, const LsaKey& key);

    Context& context_;
    Interfaces& interfaces_;
};

}  // namespace ramify::control::ospf
