#pragma once

#include "controlplane/sim/bridge/lan.hpp"

/// The examples of section 3 of Deering and Cheriton (1990), on bridges with the default timers.
namespace ramify::sim::bridge {

using Trace = std::function<void(const std::string& line)>;
using Segments = std::set<Segment>;

/// The LANs a, b and c, each with a bridge to the backbone d.
struct Figure {
    Segments members;
    std::map<std::string, Segments> branches;  ///< Of each bridge, toward members.
    Segments reported;                         ///< Those that carry the members' reports.
    std::map<Segment, Segments> carried;       ///< By the segment that a frame is sent on.
    std::vector<std::string> faults;           ///< Where it is not as in the paper.
};

/// `number` is 1, for a member on a, or 2, for another on b.
Figure run_figure(unsigned number, std::uint64_t seed, const Trace& trace = {});

/// What section 3.2 works out, beside what was measured.
struct Cost {
    std::string name;
    std::string_view key;
    double paper = 0;
    double measured = 0;

    bool agrees() const { return std::abs(measured - paper) <= paper / 20; }
};

struct Costs {
    std::vector<Cost> rows;
    /// The seconds between the bridges' reports of themselves, which the paper does not count.
    double leaf_announcements = 0;
    double backbone_announcements = 0;
};

/// Ten leaves on one backbone, with 20 of 50 groups on each, and 5 on each of its eight hosts.
Costs run_costs(std::uint64_t seed);

}  // namespace ramify::sim::bridge
