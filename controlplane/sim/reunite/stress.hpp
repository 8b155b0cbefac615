#pragma once

#include "controlplane/sim/maps.hpp"
#include "controlplane/sim/reunite/testbed.hpp"

namespace ramify::sim::reunite {

enum class Fault : std::uint8_t {
    loss,     ///< Of a fifth of the messages on each link.
    link,     ///< Links fail and are repaired, and unicast routes follow.
    restart,  ///< Of control planes.
    crash,    ///< Routers stop and boot, and unicast routes follow.
};
inline constexpr std::array<std::string_view, 4> fault_names{"loss", "link", "restart", "crash"};

struct Stress {
    std::optional<ReuniteVariant> variant;  ///< None for either, by the seed.
    /// Half of the seeds have none of them, and the others have some.
    std::vector<Fault> faults{Fault::loss, Fault::link, Fault::restart, Fault::crash};
    std::function<void(const std::string& line)> trace;
};

struct Verdict {
    std::uint64_t seed = 0;
    std::string conditions;  ///< What the seed drew, in words.
    bool had_faults = false;
    Tally tally;
    Duration settling{};  ///< From the end of the churn to the last change or wrong packet.
    std::optional<std::string> failure;
};

/// One trial under conditions that the seed draws. Members come and go under any faults, the tree
/// settles, a control plane restarts, the tree settles again, and everybody leaves.
/// docs/reunite-results.md has what must hold.
Result<Verdict> run_stress(const Map& map, const Stress& stress, std::uint64_t seed);

}  // namespace ramify::sim::reunite
