#pragma once

#include <boost/container/small_vector.hpp>

#include "controlplane/ospf/view.hpp"

namespace ramify::control::ospf {

/// A next hop that is cheap to copy. Hops sort as their NextHops do, if ports are sorted by name.
struct Hop {
    std::uint32_t port = 0;  ///< Its index in the view.
    Address gateway;         ///< 0.0.0.0 on the destination's own link.

    bool is_direct() const { return gateway == Address(); }
    auto operator<=>(const Hop&) const = default;
};

using Hops = boost::container::small_vector<Hop, 2>;

/// Keeps them sorted, and at most `limits::next_hops` of them.
void merge(Hops& hops, const Hops& more);

/// A router or a transit network that can be reached within an area.
struct Reached {
    const Lsa* lsa = nullptr;
    std::uint32_t cost = 0;
    Hops hops;
};

/// The first stage of RFC 2328 section 16.1. The result is in the order of the LSAs' keys, and
/// leaves out the router itself.
///
/// The router's own links are taken from the view's ports. Its router-LSA can lag behind them by
/// MinLSInterval, and a route must not lead into a dead link for so long.
std::vector<Reached> shortest_paths(const View& view, const View::Area& area);

}  // namespace ramify::control::ospf
