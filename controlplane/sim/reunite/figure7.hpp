#pragma once

#include "controlplane/sim/reunite/tally.hpp"

/// Section 7.2: a chain of four routers, with the roots of 16 groups before the first and four
/// receivers of each behind the last.
namespace ramify::sim::reunite::figure7 {

inline constexpr std::size_t groups = 16;
inline constexpr std::size_t receivers = 4;  ///< Of each group.
inline constexpr std::size_t links = 3;

/// The AR of a link, counted from 0 at the roots' end, if the routers below it are filled first.
double stated(std::size_t room, std::size_t link);

/// That of each link in the last 5 s of a minute, with `room` for so many groups in each MFT.
std::array<Redundancy, links> simulate(std::size_t room, ReuniteVariant variant,
                                       std::uint64_t seed);

}  // namespace ramify::sim::reunite::figure7
