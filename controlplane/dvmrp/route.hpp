#pragma once

#include <algorithm>
#include <memory>

#include "controlplane/dvmrp/interface.hpp"

namespace ramify::control::dvmrp {

/// A way back to a source network.
struct Way {
    const Interface* interface = nullptr;  ///< Null if the network is in another domain.
    const Neighbor* neighbor = nullptr;    ///< Null if the network is on the link.
    std::uint8_t metric = 0;
    std::uint8_t infinity = 0;

    /// What an offer amounts to here: none if it is poisoned, filtered or too far.
    static std::optional<Way> by(const Offer& offer);
    static Way onto(const Interface& interface);
    /// Less the 1 that a border adds by default, so that a route keeps its metric across it.
    Distance distance() const {
        return {static_cast<std::uint8_t>(metric - 1), neighbor != nullptr};
    }
    bool operator==(const Way&) const = default;
};

/// While it lasts, a route that was lost is advertised as unreachable (section 3.4.8).
struct HoldDown {
    HoldDown(Scheduler& scheduler, std::function<void()> on_end)
        : timer(scheduler, std::move(on_end)) {}

    Peer neighbor;  ///< The way that was lost.
    std::uint8_t metric = 0;
    bool yields = false;  ///< To any new way, as RFC 1075 has no hold-down.
    Timer timer;
};

/// This router's place in a network's broadcast tree: all of a route that forwarding looks at.
struct Tree {
    const Interface* input = nullptr;
    const Neighbor* parent = nullptr;
    std::vector<LinkId> foreign;  ///< The links that others forward onto, in order.
    bool is_held = false;
    std::vector<Peer> subordinates;  ///< The dependents on the other links, in order.
    std::vector<Peer> informed;      ///< All that have the route.

    bool has_subordinate(Peer peer) const { return std::ranges::binary_search(subordinates, peer); }
    bool operator==(const Tree&) const = default;
};

/// All that is known of one source network.
struct Route {
    static constexpr std::uint8_t no_metric = 0xff;

    explicit Route(Prefix network) : prefix(network) {}

    /// A link that has the network, or else the lowest metric, then another domain, then the lowest
    /// address.
    std::optional<Way> best_way() const;
    /// Whether `earlier` still leads to the network, at whatever metric.
    bool still_has(const Way& earlier) const;
    const Offer* offer_of(const Neighbor& neighbor) const;
    bool is_dependent(const Neighbor& neighbor) const;

    /// What this router says of the network on a link, if anything.
    std::optional<Advert> advert_on(const Interface& interface) const;
    /// The links that are not this router's to forward onto, each with the offer of the router
    /// whose they are: the designated forwarder of section 3.3.1, and RFC 1075's dominant router.
    std::map<LinkId, const Offer*> dominant() const;
    bool is_advertised_on(const Interface& interface) const;
    Tree find_tree() const;

    Prefix prefix;
    std::vector<const Interface*> attached;
    std::optional<std::uint8_t> imported;  ///< The metric with which another domain has it.
    std::vector<std::list<Offer>::iterator> offers;
    std::optional<Way> way;
    Tree tree;
    LinkId former_input{};  ///< Told that the route has left it, whatever its export filter says.
    /// The lowest metric since the last hold-down. An offer below it cannot be an echo of ours.
    std::uint8_t lowest_metric = no_metric;
    std::unique_ptr<HoldDown> hold_down;
};

}  // namespace ramify::control::dvmrp
