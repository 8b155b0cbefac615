#include "controlplane/sim/bridge/examples.hpp"

#include <ranges>

namespace ramify::sim::bridge {
namespace {

using namespace std::chrono_literals;

constexpr BridgeSettings of_the_paper{.snooping = {.enabled = false}, .reports = {.enabled = true}};
/// For the tree to stand, and the flooding after that to end.
constexpr Duration warm_up = 2min + of_the_paper.reports.expiry;

BridgeGroup numbered_group(std::size_t number) {
    return {MacAddress::from_bits(0x0300'0000'0001U + number)};
}

void compare(Figure& figure, std::string_view what, const auto& found, const auto& in_paper) {
    if (found != in_paper) {
        figure.faults.emplace_back(what);
    }
}

/// A leaf carries the reports of its own members only.
void compare_with_paper(Figure& figure, unsigned number) {
    using Branches = decltype(figure.branches);
    const Branches branches = number == 1
                                  ? Branches{{"A", {"a"}}, {"B", {"d"}}, {"C", {"d"}}}
                                  : Branches{{"A", {"a", "d"}}, {"B", {"b", "d"}}, {"C", {"d"}}};
    const Segments both{"a", "b", "d"};
    const Branches carried =
        number == 1 ? Branches{{"a", {"a"}}, {"b", both}, {"c", {"a", "c", "d"}}, {"d", {"a", "d"}}}
                    : Branches{{"a", both}, {"b", both}, {"c", {"a", "b", "c", "d"}}, {"d", both}};
    compare(figure, "the bridges know other branches", figure.branches, branches);
    compare(figure, "frames take other ways", figure.carried, carried);
    compare(figure, "reports take other ways", figure.reported,
            number == 1 ? Segments{"a", "d"} : both);
}

}  // namespace

Figure run_figure(unsigned number, std::uint64_t seed, const Trace& trace) {
    const BridgeGroup group = numbered_group(0);
    Figure figure{.members = number == 1 ? Segments{"a"} : Segments{"a", "b"}};
    Lan lan(seed);
    lan.trace = trace;
    for (const auto& [name, leaf] : {std::pair("A", "a"), {"B", "b"}, {"C", "c"}}) {
        lan.add_bridge({name, of_the_paper, {{leaf}, {"d"}}});
    }
    lan.run(warm_up);
    lan.tap = [&](const Segment& segment, const Frame& frame) {
        if (BridgeGroup{frame.source} == group) {
            figure.reported.insert(segment);
        }
    };
    for (const Segment& segment : figure.members) {
        lan.add_host(segment).join(group);
    }
    lan.run(2 * of_the_paper.reports.expiry);
    for (const Device& device : lan.bridges()) {
        for (const BridgeMemberKey& member : device.members()) {
            figure.branches[device.name()].insert(member.interface);
        }
    }
    for (const char* from : {"a", "b", "c", "d"}) {
        for (const auto& [segment, copies] : lan.probe(lan.add_host(from), group)) {
            figure.carried[from].insert(segment);
            compare(figure, "a segment carries a frame twice", copies, 1U);
        }
    }
    compare_with_paper(figure, number);
    return figure;
}

Costs run_costs(std::uint64_t seed) {
    constexpr std::size_t leaves = 10;
    constexpr std::size_t hosts_per_leaf = 8;
    constexpr std::size_t groups_per_host = 5;
    constexpr std::size_t groups_per_leaf = 20;
    constexpr std::size_t groups = 50;
    constexpr std::chrono::seconds measured{2000};
    const Segment backbone = "backbone";

    Lan lan(seed);
    Agenda joins(lan.scheduler);
    for (std::size_t leaf = 0; leaf < leaves; ++leaf) {
        const Segment segment = fmt::format("leaf{}", leaf);
        lan.add_bridge({fmt::format("B{}", leaf), of_the_paper, {{segment}, {backbone}}});
        for (std::size_t place = 0; place < hosts_per_leaf * groups_per_host; ++place) {
            Host& host = place % groups_per_host == 0 ? lan.add_host(segment) : lan.hosts().back();
            const BridgeGroup group =
                numbered_group(((leaf * groups / leaves) + (place % groups_per_leaf)) % groups);
            joins.post(lan.random.time(HostPlan().report_interval),
                       [&host, group] { host.join(group); });
        }
    }
    lan.run(warm_up);

    const auto at_hosts = [&] {
        std::size_t sum = 0;
        for (const Host& host : lan.hosts()) {
            sum += host.reports();
        }
        return sum;
    };
    const std::size_t before = at_hosts();
    std::map<std::pair<bool, bool>, std::size_t> counts;  // On the backbone, and of a bridge.
    lan.tap = [&](const Segment& segment, const Frame& frame) {
        if (frame.type == control::bridge::report_type) {
            ++counts[{segment == backbone, frame.source == all_bridges}];
        }
    };
    lan.run(measured);

    const auto interval = [&](std::size_t count, std::size_t places) {
        return static_cast<double>(measured.count() * places) / static_cast<double>(count);
    };
    double entries = 0;
    for (const Device& device : lan.bridges()) {
        entries += static_cast<double>(device.status().groups);
    }
    return {{{"Seconds between reports at a host", "host_interval_seconds", 40,
              interval(at_hosts() - before, lan.hosts().size())},
             {"Seconds between reports on a leaf", "leaf_interval_seconds", 10,
              interval(counts[{false, false}], leaves)},
             {"Seconds between reports on the backbone", "backbone_interval_seconds", 1,
              interval(counts[{true, false}], 1)},
             {"Entries in a bridge's table", "entries", groups, entries / leaves}},
            interval(counts[{false, true}], leaves),
            interval(counts[{true, true}], 1)};
}

}  // namespace ramify::sim::bridge
