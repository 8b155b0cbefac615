#pragma once

#include "controlplane/sim/world.hpp"

/// Where a packet should go, worked out from the true state of the network. Nothing here reads a
/// router's tables or shares code with a protocol.
namespace ramify::sim {

/// DVMRP's four, in the order of the configuration's, the link-state one, and a gateway's two.
enum class Algorithm : std::uint8_t { rpf, rpb, trpb, rpm, mospf, central_shared, central_source };
inline constexpr std::array<std::string_view, 7> algorithm_names{
    "rpf", "rpb", "trpb", "rpm", "mospf", "central-shared", "central-source"};

constexpr bool has_gateway(Algorithm algorithm) {
    return algorithm >= Algorithm::central_shared;
}

/// The TTL that sources use. No path within DVMRP's infinity uses it up.
inline constexpr std::uint8_t initial_ttl = 64;

/// One copy of a packet that a router put on a link.
struct Hop {
    LinkIndex link = 0;
    RouterIndex router = 0;
    LinkIndex input = 0;
    std::uint8_t ttl = 0;

    auto operator<=>(const Hop&) const = default;
};

/// What became of one packet.
struct Journey {
    std::vector<Hop> hops;
    std::map<Host, std::size_t> copies;  ///< That members took.
};

struct Expectation {
    std::set<Hop> required;
    std::set<Hop> allowed;               ///< Those required, and perhaps more.
    std::map<Host, std::size_t> copies;  ///< For each member that wants the packet; perhaps 0.
    std::vector<Host> out_of_reach;      ///< Members beyond DVMRP's infinity, or the TTL.
    std::vector<Host> cut_off;           ///< Members to which no path works.
};

struct Ruling {
    Expectation expected;
    std::vector<std::string> faults;
};

/// It is partial for a stream's first packet, and where prunes expire.
enum class Pruning : std::uint8_t { partial, complete };

/// By section 4 of Deering and Cheriton (1990), for DVMRP's algorithms. `ttl` is at most
/// `initial_ttl`.
Expectation expect(const World& world, const Stream& stream, Algorithm algorithm, Pruning pruning,
                   std::uint8_t ttl = initial_ttl);

/// Each way in which `journey` departs from `expected`, in words.
std::vector<std::string> judge(const World& world, const Expectation& expected,
                               const Journey& journey);

}  // namespace ramify::sim
