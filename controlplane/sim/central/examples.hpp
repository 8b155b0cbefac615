#pragma once

#include <cstdint>
#include <functional>
#include <optional>
#include <set>
#include <string>
#include <vector>

/// The paper's examples 2 and 3. A domain is a gateway, a border router, and a router with a LAN.
/// Links between border routers carry only unicast.
namespace ramify::sim::central {

struct Story {
    using Pair = std::pair<unsigned, unsigned>;  ///< Of domains, from 1 on and the lower first.

    struct Step {
        std::string caption;
        std::set<Pair> tunnels;    ///< That the data planes hold.
        unsigned worst_delay = 0;  ///< In links between domains, timed between all members.
    };
    /// Of the packets that were sent while the tree was switched.
    struct Handover {
        std::size_t packets = 0;
        std::size_t lost = 0;         ///< Once for each member.
        std::size_t duplicated = 0;   ///< That some member got more than once.
        std::size_t most_copies = 0;  ///< Of one packet, at one member.
    };

    std::vector<Pair> links;
    std::vector<Step> steps;
    std::optional<Handover> handover;
    std::vector<std::string> faults;  ///< Each way in which the outcome is not the paper's.
};

using Trace = std::function<void(const std::string& line)>;

Story tell_example2(std::uint64_t seed, Trace trace = {});
/// With no `switches`, the root controllers never optimise, and so the outcome is not the paper's.
Story tell_example3(std::uint64_t seed, Trace trace = {}, bool switches = true);

}  // namespace ramify::sim::central
