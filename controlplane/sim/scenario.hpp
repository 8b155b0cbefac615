#pragma once

#include "controlplane/sim/maps.hpp"
#include "controlplane/sim/world.hpp"

namespace ramify::sim {

struct Event {
    Duration delay{};  ///< Since the one before.
    Change change;
};

/// All that is done to the network in one trial. It does not depend on how the routers answer.
struct Scenario {
    Topology topology;
    std::vector<SetMembership> members;  ///< From the start.
    std::vector<Stream> streams;
    std::vector<std::vector<Event>> rounds;  ///< The network settles after each.
};

enum class EventKind : std::uint8_t {
    join,
    leave,
    filter,
    pause,
    link_down,
    link_silent,
    unplug,
    crash,
    reboot,
    restart,
    repair,
};
inline constexpr std::array<std::string_view, 11> event_names{
    "join",   "leave", "filter", "pause",   "link-down", "link-silent",
    "unplug", "crash", "reboot", "restart", "repair"};
std::vector<EventKind> all_events();

enum class Versions : std::uint8_t { v3, rfc1075, mixed };
inline constexpr std::array<std::string_view, 3> version_names{"3", "1", "mixed"};

/// Whether a link has one metric, or each of its interfaces has its own.
enum class Metrics : std::uint8_t { symmetric, asymmetric };
inline constexpr std::array<std::string_view, 2> metrics_names{"symmetric", "asymmetric"};

inline constexpr std::size_t most_sources = 32;
inline constexpr std::size_t most_groups = 256;

/// What scenarios are drawn from. docs/simulator.md explains the fields as options.
struct Workload {
    Versions versions = Versions::v3;
    std::uint8_t max_metric = 0;  ///< 0 keeps the map's metrics.
    Metrics metrics = Metrics::symmetric;
    std::size_t areas = 1;
    double passive = 0;  ///< The share of the LANs with several routers.
    Duration latency = std::chrono::milliseconds(1);
    std::size_t groups = 2;
    std::size_t sources = 2;
    std::size_t members = 3;
    std::vector<std::string> source_routers;  ///< In place of `sources` at random.
    std::vector<std::string> member_routers;  ///< In place of `members` at random.
    std::size_t rounds = 3;
    std::size_t events = 4;
    std::vector<EventKind> kinds = all_events();
};

/// A workload's groups count up from this one.
inline constexpr Group first_group{Address(0xef01'0001)};

Result<Scenario> draw_scenario(const Map& map, const Workload& workload, std::uint64_t seed);

}  // namespace ramify::sim
