#pragma once

#include <set>

#include "controlplane/central/context.hpp"

namespace ramify::control::central {

/// Two of the gateway's routers that a tunnel could join.
struct Shortcut {
    struct End {
        RouterIndex router = 0;
        Address address;
        std::uint16_t cost = 0;  ///< To the other end.
    };

    std::array<End, 2> ends;
};

/// The unicast network under the domain: as OSPF's database shows it (section 3.2), or as a cloud
/// that joins all routers with a `tunnel_address` (section 5.6).
class Underlay {
public:
    static constexpr std::size_t most_shortcuts = 8192;

    Underlay(Context& context, std::function<void()> changed);

    void set_links(RouterIndex router, const std::vector<LinkReport>& links);
    void set_database(RouterIndex router, OspfDatabase database);
    /// Whether it runs OSPF and has not yet shown its database.
    bool is_awaited(RouterIndex router) const { return routers_[router].is_awaited; }

    /// Paths with none of the gateway's routers on the way.
    const std::vector<Shortcut>& shortcuts();
    /// OSPF's cost for the interface with this address.
    std::optional<std::uint16_t> cost_at(Address address);
    /// Whether one of the gateway's routers has this address.
    bool is_own(Address address);

private:
    struct Router {
        std::vector<Address> addresses;
        std::vector<Address> ospf_addresses;
        std::optional<OspfDatabase> database;
        bool is_awaited = false;
    };

    void poll();
    void calculate();
    void add_ospf_shortcuts(const OspfDatabase& all);
    void add_cloud();

    Context& context_;
    std::function<void()> changed_;
    std::vector<Router> routers_;
    Timer polling_;

    bool is_calculated_ = false;
    std::map<Address, RouterIndex> owners_;
    std::map<Address, std::uint16_t> costs_;
    std::vector<Shortcut> shortcuts_;
};

}  // namespace ramify::control::central
