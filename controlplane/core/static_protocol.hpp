#pragma once

#include "controlplane/core/core.hpp"
#include "controlplane/core/prefix_map.hpp"

namespace ramify::control {

/// What runs on the links that have no routing protocol. Sources are on their subnets, or where
/// the RPF table has them, and traffic goes to those with members.
class StaticProtocol final : public Protocol {
public:
    explicit StaticProtocol(Core& core);

    /// The entries of the data plane's RPF table. They may name any link.
    void set_rpf_routes(const std::vector<RpfRoute>& routes);

    /// Its links' subnets, and the RPF prefixes that lead to those links.
    void for_each_route(const std::function<void(Prefix, Distance, const Link&)>& visit) const;

    ProtocolKind kind() const override { return ProtocolKind::static_rpf; }
    std::optional<Upstream> upstream(Address source) const override;
    void add_outputs(const Traffic& traffic, Outputs& outputs) const override;

private:
    void set_subnets(const Link& link);

    Core& core_;
    PrefixMap<std::string> rpf_routes_;
    PrefixMap<std::set<std::string>> subnets_;
    std::map<LinkId, std::vector<InterfaceAddress>> addresses_;
};

}  // namespace ramify::control
