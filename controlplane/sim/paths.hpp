#pragma once

#include <optional>

#include "controlplane/sim/world.hpp"

namespace ramify::sim {

/// Which of several paths of equal cost is taken.
enum class Ties : std::uint8_t {
    symmetric,       ///< One drawn by the seed, and the same one in both directions.
    lowest_address,  ///< Each hop takes the lowest next hop, so the way back may differ.
};
inline constexpr std::array<std::string_view, 2> tie_names{"symmetric", "lowest-address"};

/// A packet's next step.
struct Way {
    LinkIndex link = 0;
    std::optional<Address> gateway;  ///< None if the destination is on the link.

    bool operator==(const Way&) const = default;
};

using Routes = std::map<Prefix, Way>;

/// The unicast routes on which a routing protocol would settle, over what works at one moment. A
/// hop costs the metric of the end that sends, so costs may differ by direction. Whoever is on the
/// destination's link sends there directly.
class ShortestPaths {
public:
    ShortestPaths(const World& world, Ties ties, std::uint64_t seed);

    /// To each link that it can reach.
    Routes routes_of(RouterIndex router) const;
    /// For a host on `link`, which knows the best router for each destination.
    std::optional<Way> way_from(LinkIndex link, Address destination) const;

private:
    /// All the ways to one link.
    struct Sink {
        std::vector<std::optional<std::uint16_t>> exits;  ///< The link that each router sends on.
        std::vector<std::optional<std::uint8_t>> places;  ///< The end that takes it from each link.
    };
    class Search;

    std::optional<Way> way(LinkIndex link, LinkIndex destination) const;

    std::vector<Sink> sinks_;
};

}  // namespace ramify::sim
