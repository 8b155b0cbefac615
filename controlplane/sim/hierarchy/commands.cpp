#include "controlplane/sim/hierarchy/commands.hpp"

#include "cli/output.hpp"
#include "common/text.hpp"
#include "controlplane/sim/commands.hpp"
#include "controlplane/sim/parallel.hpp"

namespace ramify::sim::hierarchy {
namespace {

std::string protocol_name(ProtocolKind protocol) {
    return std::string(protocol_names.at(std::to_underlying(protocol)));
}

Result<> verdict_on(const Faults& faults) {
    if (faults.empty()) {
        return {};
    }
    return invalid("{}:\n  {}", count_of(faults.size(), "fault"),
                   fmt::join(faults | std::views::take(most_failures_shown), "\n  "));
}

/// Returns how many have failed, and adds the first fault of each.
std::size_t run_trials(const Request& request, std::string_view title,
                       const std::function<Shape(std::uint64_t)>& shape_for, Faults& faults) {
    std::vector<Faults> outcomes(request.trials);
    const Tracer trace = [](const std::string& line) { fmt::print(stderr, "{}\n", line); };
    in_parallel(request.trials, request.trace ? 1 : 0, [&](std::size_t trial) {
        const std::uint64_t seed = request.seed + trial;
        outcomes[trial] = run_trial(shape_for(seed), seed, request.trace ? trace : Tracer());
    });
    const std::size_t before = faults.size();
    for (std::size_t trial = 0; trial < outcomes.size(); ++trial) {
        if (!outcomes[trial].empty()) {
            faults.push_back(fmt::format("{}--seed {}: {}", title, request.seed + trial,
                                         outcomes[trial].front()));
        }
    }
    return faults.size() - before;
}

constexpr std::array<std::pair<std::string_view, std::size_t State::*>, 4> compared_tables{{
    {"routes", &State::routes},
    {"lsas", &State::lsas},
    {"flows", &State::flows},
    {"prunes", &State::prunes},
}};

}  // namespace

Result<> print_pairs(const Request& request) {
    auto pairs = protocol_pairs();
    std::erase_if(pairs, [&](const auto& pair) {
        return !request.protocols.empty() &&
               request.protocols != std::vector{pair.first, pair.second};
    });
    if (pairs.empty()) {
        return invalid(
            "--protocol: give a parent's and a child's, like dvmrp,mospf; not central twice");
    }
    Faults faults;
    Json json{{"format_version", format_version}, {"pairs", Json::array()}};
    TextTable table({"Parent", "Child", ">Trials", ">Failed"});
    for (const auto& pair : pairs) {
        const std::string parent = protocol_name(pair.first);
        const std::string child = protocol_name(pair.second);
        const std::size_t failed =
            run_trials(request, fmt::format("--protocol {},{} ", parent, child),
                       std::bind_front(pair_shape, pair), faults);
        table.add({parent, child, std::to_string(request.trials), std::to_string(failed)});
        json["pairs"].push_back(
            {{"parent", parent}, {"child", child}, {"trials", request.trials}, {"failed", failed}});
    }
    json["faults"] = faults;
    request.json ? print_json(json) : table.print();
    return verdict_on(faults);
}

Result<> print_trees(const Request& request) {
    Faults faults;
    const std::size_t failed = run_trials(request, "", random_shape, faults);
    if (request.json) {
        print_json({{"format_version", format_version},
                    {"trials", request.trials},
                    {"failed", failed},
                    {"faults", faults}});
    } else {
        fmt::print("{}, {} failed\n", count_of(request.trials, "trial"), failed);
    }
    return verdict_on(faults);
}

Result<> print_levels(const Request& request) {
    Levels levels = request.levels;
    if ((request.protocols.size() > 1 && request.protocols.size() != levels.protocols.size()) ||
        std::ranges::count(request.protocols, ProtocolKind::static_rpf) != 0) {
        return invalid(
            "--protocol: give dvmrp, mospf or central, once or for each of three levels");
    }
    for (std::size_t level = 0; level < levels.protocols.size() && !request.protocols.empty();
         ++level) {
        levels.protocols.at(level) = request.protocols[level % request.protocols.size()];
    }
    const Comparison result = TRY(compare_levels(levels, request.seed));
    Json json{
        {"format_version", format_version}, {"links", result.links}, {"faults", result.faults}};
    TextTable table({"Routers", ">Count", ">Routes", ">Flat", ">LSAs", ">Flat", ">Flows", ">Flat",
                     ">Prunes", ">Flat"});
    for (const Burden& burden : result.burdens) {
        Cells cells{std::string(burden.name), std::to_string(burden.routers)};
        Json& entry = json["routers"][std::string(burden.name)] = {{"count", burden.routers}};
        for (const auto& [name, field] : compared_tables) {
            for (const auto& [side, state] :
                 {std::pair{"nested", burden.nested}, {"flat", burden.flat}}) {
                const double mean =
                    static_cast<double>(state.*field) / static_cast<double>(burden.routers);
                cells.push_back(fmt::format("{:.1f}", mean));
                entry[side][std::string(name)] = mean;
            }
        }
        table.add(cells);
    }
    if (request.json) {
        print_json(json);
    } else {
        fmt::print("The mean state of a router on {} links, beside that in one {} domain:\n\n",
                   result.links, protocol_name(levels.protocols.front()));
        table.print();
    }
    return verdict_on(result.faults);
}

Result<> print_scope(const Request& request) {
    const ProtocolKind protocol =
        request.protocols.empty() ? ProtocolKind::dvmrp : request.protocols.front();
    if (request.protocols.size() > 1 || protocol == ProtocolKind::static_rpf) {
        return invalid("--protocol: give one of dvmrp, mospf and central");
    }
    const ScopeExample example = run_scope_example(protocol);
    Json json{{"format_version", format_version},
              {"members_inside", example.members_inside},
              {"members_outside", example.members_outside},
              {"faults", example.faults}};
    TextTable table({"From", "Group", ">TTL", ">Inside", ">Outside"});
    for (const auto& [is_from_inside, group, ttl, inside, outside] : example.reaches) {
        const std::string from = is_from_inside ? "inside" : "outside";
        table.add({from, group.to_string(), std::to_string(ttl),
                   fmt::format("{} of {}", inside, example.members_inside),
                   fmt::format("{} of {}", outside, example.members_outside)});
        json["packets"].push_back({{"from", from},
                                   {"group", group.to_string()},
                                   {"ttl", ttl},
                                   {"inside", inside},
                                   {"outside", outside}});
    }
    request.json ? print_json(json) : table.print();
    return verdict_on(example.faults);
}

}  // namespace ramify::sim::hierarchy
