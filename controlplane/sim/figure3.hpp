#pragma once

#include "controlplane/sim/trial.hpp"

/// Figure 3 of Deering and Cheriton (1990), as section 4.2 describes it. Routers x, y and z are on
/// LAN a, and z is also on the leaf LAN b. The source is 5 hops from x and 6 from y, by separate
/// paths, and 6 from z, through x.
namespace ramify::sim::figure3 {

/// Who puts a copy of each packet on the two LANs: names in order, such as "x y".
struct Senders {
    std::string on_a;
    std::string on_b;

    bool operator==(const Senders&) const = default;
};

struct Case {
    Algorithm algorithm{};
    bool member_on_b = false;
    bool tie = false;  ///< y too is 5 hops away, and x has the lower address.
    Senders stated;    ///< By the paper.
};

const std::vector<Case>& cases();

struct Outcome {
    Senders senders;
    std::optional<Failure> failure;  ///< By the oracle.
};
Outcome simulate(const Case& which);

}  // namespace ramify::sim::figure3
