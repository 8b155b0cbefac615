#pragma once

#include <span>

#include "controlplane/core/core.hpp"
#include "controlplane/ospf/status.hpp"
#include "controlplane/ospf/view.hpp"

namespace ramify::control::ospf {

/// OSPFv2 (RFC 2328) on the links of one domain, with the changes of RFC 1584 section 14.
/// Its unicast routes go to `Platform::install`. Multicast is left to mospf::Router.
class Router {
public:
    /// `core` must outlive it, and its links must not change once the router is gone.
    explicit Router(Core& core, DomainIndex domain = std::to_underlying(ProtocolKind::mospf));
    Router(const Router&) = delete;
    Router& operator=(const Router&) = delete;
    ~Router();

    /// Takes a packet of IP protocol 89, whatever it holds.
    void receive(const Link& link, Bytes ip_packet);
    /// Says goodbye, or by the settings asks the neighbours to wait for the next run.
    void shut_down();

    DomainIndex domain() const;
    /// None until it has one.
    std::optional<RouterId> id() const;
    /// None for a link where OSPF does not run, or is down.
    std::optional<Role> role_on(const Link& link) const;
    /// Whether it has interfaces in the backbone and in another area.
    bool is_area_border() const;

    /// States what its group-membership-LSA should list, in rising order. None withdraws it. The
    /// LSA follows as soon as MinLSInterval and `group_lsa_rate` allow.
    void advertise_group(AreaId area, Group group, std::vector<Vertex> vertices);

    /// States the externals that it has besides those of the settings, which go first.
    void advertise_externals(std::vector<OspfExternal> externals);
    /// Makes it a wild-card receiver, whatever the settings say.
    void set_wildcard(bool is_wildcard);

    std::vector<InterfaceStatus> interfaces() const;
    std::vector<NeighborStatus> neighbors() const;
    RestartStatus restart() const;
    /// Up to `limit` from the first after `after`: by area, with externals last, and then by key.
    /// Link-local LSAs are left out.
    std::vector<LsaStatus> database(std::optional<LsaPlace> after, std::size_t limit) const;
    std::size_t database_size() const;
    /// The latest. It is never null.
    std::shared_ptr<const View> view() const;

    /// There is a new view.
    Signal<> calculated;
    /// `role_on` a link has changed, or `is_area_border`.
    Signal<const Link&> role_changed;
    /// The contents of anybody's group-membership-LSA have changed, the router's own included. One
    /// that has reached MaxAge, or has gone with its area, lists nothing.
    Signal<AreaId, Group, RouterId, std::span<const Vertex>> group_changed;

private:
    class Parts;
    std::unique_ptr<Parts> parts_;
};

}  // namespace ramify::control::ospf
