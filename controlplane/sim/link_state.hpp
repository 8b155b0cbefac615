#pragma once

#include "controlplane/sim/oracle.hpp"

namespace ramify::sim {

/// The oracle for MOSPF: RFC 1584 section 12, with the departures that docs/mospf.md lists. No
/// router may be in two areas besides the backbone.
Expectation expect_link_state(const World& world, const Stream& stream, bool is_pervasive,
                              std::uint8_t ttl = initial_ttl);

}  // namespace ramify::sim
