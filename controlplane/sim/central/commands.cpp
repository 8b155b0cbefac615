#include "controlplane/sim/central/commands.hpp"

#include "cli/output.hpp"
#include "common/text.hpp"
#include "controlplane/sim/central/examples.hpp"
#include "controlplane/sim/commands.hpp"

namespace ramify::sim::central {
namespace {

Trace trace_for(const Request& request) {
    return request.trace ? Trace([](const std::string& line) { fmt::print(stderr, "{}\n", line); })
                         : Trace();
}

std::string pairs_text(const auto& pairs) {
    std::string text;
    for (const auto& [one, other] : pairs) {
        text += fmt::format("{}{}-{}", text.empty() ? "" : " ", one, other);
    }
    return text;
}

Json story_json(const Story& story) {
    Json json{{"format_version", format_version},
              {"links", story.links},
              {"steps", Json::array()},
              {"handover", nullptr},
              {"faults", story.faults}};
    for (const auto& [caption, tunnels, worst_delay] : story.steps) {
        json["steps"].push_back(
            {{"caption", caption}, {"tunnels", tunnels}, {"worst_delay", worst_delay}});
    }
    if (const auto& handover = story.handover) {
        json["handover"] = {{"packets", handover->packets},
                            {"lost", handover->lost},
                            {"duplicated", handover->duplicated},
                            {"most_copies", handover->most_copies}};
    }
    return json;
}

void print_steps(const Story& story) {
    fmt::print("Links between domains: {}\n\n", pairs_text(story.links));
    TextTable table({"Step", "Tunnels", ">Worst delay"});
    for (const auto& [caption, tunnels, worst_delay] : story.steps) {
        table.add({caption, pairs_text(tunnels), std::to_string(worst_delay)});
    }
    table.print();
    if (const auto& handover = story.handover) {
        fmt::print(
            "\nOf {} packets around the switch, members lost {}, and got {} more than once: up to "
            "{} times.\n",
            handover->packets, handover->lost, handover->duplicated, handover->most_copies);
    }
}

Result<> print_example(const Request& request, const Story& story) {
    if (request.json) {
        print_json(story_json(story));
    } else {
        print_steps(story);
    }
    if (!story.faults.empty()) {
        return invalid("the outcome is not the paper's: {}", fmt::join(story.faults, "; "));
    }
    return {};
}

Json costs_json(const std::vector<JoinCost>& costs) {
    Json json{{"format_version", format_version},
              {"group_sizes", group_sizes},
              {"networks", Json::array()}};
    for (const JoinCost& cost : costs) {
        json["networks"].push_back({{"nodes", cost.shape.nodes()},
                                    {"transit_domains", cost.shape.transit_domains},
                                    {"transit_size", cost.shape.transit_size},
                                    {"stubs", cost.shape.stubs},
                                    {"stub_size", cost.shape.stub_size},
                                    {"hops", cost.hops},
                                    {"hops_to_backbone", cost.to_backbone},
                                    {"grafts", cost.grafts},
                                    {"wrong_grafts", cost.wrong_grafts}});
    }
    return json;
}

void print_costs(const std::vector<JoinCost>& costs) {
    Cells headings{">Nodes", "Shape"};
    for (const std::size_t size : group_sizes) {
        headings.push_back(fmt::format(">{}", size));
    }
    headings.insert(headings.end(), {">To backbone", ">Grafts", ">Wrong"});
    TextTable table(headings);
    for (const auto& [shape, hops, to_backbone, grafts, wrong_grafts] : costs) {
        Cells row{std::to_string(shape.nodes()),
                  fmt::format("{}x{}, {}x{}", shape.transit_domains, shape.transit_size,
                              shape.stubs, shape.stub_size)};
        for (const double mean : hops) {
            row.push_back(fmt::format("{:.2f}", mean));
        }
        row.insert(row.end(), {fmt::format("{:.2f}", to_backbone), std::to_string(grafts),
                               std::to_string(wrong_grafts)});
        table.add(row);
    }
    fmt::print("Mean hops to join a tree, by its members\n\n");
    table.print();
    fmt::print(
        "\nShape: transit domains x their nodes, stub domains of each such node x their nodes.\n"
        "The paper has three to four hops, nearly constant from 3 members on, and about one hop\n"
        "more at 10,000 nodes than at 300.\n");
}

Json count_json(const Spending::Count& count) {
    return {{"messages", count.messages}, {"acks", count.acks}, {"misses", count.misses}};
}

Json comparison_json(const Request& request, const Comparison& comparison) {
    Json json{{"format_version", format_version},
              {"map", request.map},
              {"routers", comparison.routers},
              {"joins", comparison.joins},
              {"protocols", Json::array()}};
    for (const Spending& each : comparison.protocols) {
        json["protocols"].push_back({{"protocol", each.protocol},
                                     {"start", count_json(each.start)},
                                     {"joins", count_json(each.joins)},
                                     {"per_join", double(each.joins.total()) / comparison.joins},
                                     {"liveness", each.liveness},
                                     {"refreshes", each.refreshes},
                                     {"served", each.served}});
    }
    return json;
}

void print_comparison(const Request& request, const Comparison& comparison) {
    const auto mean = [&](std::uint64_t sum) {
        return fmt::format("{:.1f}", double(sum) / comparison.joins);
    };
    TextTable table({"Protocol", ">A join", ">Messages", ">Acks", ">Misses", ">Sender's start",
                     ">Liveness", ">Refreshes"});
    for (const Spending& each : comparison.protocols) {
        table.add({std::string(each.protocol), mean(each.joins.total()), mean(each.joins.messages),
                   mean(each.joins.acks), mean(each.joins.misses),
                   std::to_string(each.start.total()), fmt::format("{:.1f}", each.liveness),
                   fmt::format("{:.1f}", each.refreshes)});
    }
    fmt::print("{}: {}, a sender, and {}\n\n", request.map, count_of(comparison.routers, "router"),
               count_of(comparison.joins, "join"));
    table.print();
    fmt::print(
        "\nA message counts once for each router or gateway that processes it, and IGMP not at "
        "all.\n"
        "A join is the sum of the next three. The last two are periodic, for a router and "
        "minute.\n");
}

}  // namespace

Result<> print_example2(const Request& request) {
    return print_example(request, tell_example2(request.seed, trace_for(request)));
}

Result<> print_example3(const Request& request) {
    return print_example(request, tell_example3(request.seed, trace_for(request)));
}

Result<> print_join_cost(const Request& request) {
    std::vector<JoinCost> costs;
    std::size_t wrong = 0;
    for (const Shape& shape : network_shapes) {
        if (shape.nodes() <= request.max_nodes) {
            wrong += costs.emplace_back(measure_join_cost(shape, request.seed)).wrong_grafts;
        }
    }
    if (request.json) {
        print_json(costs_json(costs));
    } else {
        print_costs(costs);
    }
    if (wrong != 0) {
        return invalid("{} did not take a shortest way to the tree", count_of(wrong, "graft"));
    }
    return {};
}

Result<> print_messages(const Request& request) {
    const Map map = TRY(load_map(request.map));
    const Comparison comparison = TRY(compare_messages(map, request.joins, request.seed));
    if (request.json) {
        print_json(comparison_json(request, comparison));
    } else {
        print_comparison(request, comparison);
    }
    for (const Spending& each : comparison.protocols) {
        if (each.served != comparison.joins) {
            return invalid("under {}, {} got no packet; use a connected map within its reach",
                           each.protocol, count_of(comparison.joins - each.served, "joiner"));
        }
    }
    return {};
}

}  // namespace ramify::sim::central
