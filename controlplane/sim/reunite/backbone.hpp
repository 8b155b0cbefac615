#pragma once

#include "controlplane/sim/maps.hpp"
#include "controlplane/sim/reunite/testbed.hpp"

/// Sections 7.3 and 7.4: 8 roots and 64 receivers at random places on a map.
namespace ramify::sim::reunite {

/// How the receivers are divided among the groups, which the paper does not say.
enum class Division : std::uint8_t { even, random };
inline constexpr std::array<std::string_view, 2> division_names{"even", "random"};

struct Method {
    ReuniteVariant variant = ReuniteVariant::one;
    Ties ties = Ties::symmetric;
    Division division = Division::even;
    Duration latency = std::chrono::milliseconds(1);  ///< Of a link, on average.
    Duration interval = paper_interval;
    Duration handover = ReuniteSettings().handover;
    std::function<void(const std::string& line)> trace;
};

struct Measured {
    std::uint64_t seed = 0;
    Redundancy links;    ///< In the time that the paper measures.
    Redundancy settled;  ///< In the last 30 s.
    Receipts members;    ///< In the whole minute.
    std::size_t joins = 0;
    std::uint64_t messages = 0;  ///< Counted on each link that they cross.
    /// From a join to the first packet or, if there was none, to the leave or the end.
    Duration longest_wait{};
    std::optional<std::string> failure;  ///< The first lost packet, or a storm.
};

/// The paper's table 1.
struct StatedColumn {
    unsigned percent;
    double average;
    std::size_t maximum;
};
inline constexpr std::array<StatedColumn, 6> table1{
    {{0, 2.063, 12}, {20, 1.697, 8}, {40, 1.418, 5}, {60, 1.257, 4}, {80, 1.132, 3}, {100, 1, 1}}};
/// The bounds of section 7.4.
inline constexpr StatedColumn stated_churn{100, 1.06, 3};

/// Receivers join in the first 10 s, and the other 50 are measured. A seed has the same places at
/// each `percent` of routers that speak REUNITE.
Result<Measured> run_deployment(const Map& map, const Method& method, unsigned percent,
                                std::uint64_t seed);
/// Each receiver is out for 5 s and in for 25 s on average, and the whole minute is measured.
Result<Measured> run_churn(const Map& map, const Method& method, std::uint64_t seed);

/// Trials, added up.
struct Summary {
    explicit Summary(const std::vector<Measured>& trials);

    double average = 0;         ///< The mean of the trials' ARs.
    double standard_error = 0;  ///< Of that mean.
    std::size_t maximum = 0;    ///< The highest MR.
    double mean_maximum = 0;
    double settled_average = 0;
    std::size_t settled_maximum = 0;
    Receipts members;
    std::size_t joins = 0;
    std::uint64_t messages = 0;
    Duration longest_wait{};
};

}  // namespace ramify::sim::reunite
