#pragma once

#include "controlplane/sim/areas.hpp"
#include "controlplane/sim/options.hpp"

namespace ramify::sim {

/// A subcommand that runs trials on a map.
class TrialCommand {
public:
    using Presets = std::map<std::string, std::string>;

    /// `presets` are the values of options whose defaults are not those of `run`.
    TrialCommand(CLI::App& command, Presets presets)
        : command_(command), presets_(std::move(presets)) {
        add_map(command, request.map);
        add("--seed", "N", "1", "of the first trial",
            number(request.experiment.seed, 0, std::numeric_limits<std::int64_t>::max()));
        add_network();
        add_workload();
        add_judging();
    }

    void add_one_algorithm(Algorithm usual = Algorithm::rpm) {
        request.experiment.rules.algorithm = usual;
        add("--algorithm", "NAME", std::string(algorithm_names.at(std::to_underlying(usual))),
            "rpf, rpb, trpb, rpm, mospf, central-shared or central-source",
            keyword(request.experiment.rules.algorithm, algorithm_names));
        command_.add_flag("--trace", request.trace, "tell standard error what happens in a trial");
    }

    TrialCommand& with_algorithms() {
        add("--algorithm", "LIST", "rpf,rpb,trpb,rpm,mospf",
            "of these, central-shared and central-source",
            into(request.algorithms, [](std::string_view text) {
                return parse_list<Algorithm>(text, algorithm_names);
            }));
        return *this;
    }

    void add_many_trials() {
        add("--trials", "N", "1", "with consecutive seeds",
            number(request.experiment.trials, 1, most_trials));
        add("--threads", "N", "", "use no more CPUs than this",
            number(request.experiment.threads, 1, 4096));
        command_.add_flag("--json", request.json, "print JSON");
    }

    Request request;

private:
    CLI::Option& add(const std::string& name, const std::string& value, const std::string& usual,
                     const std::string& help, const Reader& read) {
        return add_option(command_, name, value, usual, help, read);
    }

    CLI::Option& shape(const std::string& name, const std::string& value, const std::string& usual,
                       const std::string& help, const Reader& read) {
        const Reader remember = remembered(request.options, name, read);
        const auto preset = presets_.find(name);
        const bool is_preset = preset != presets_.end();
        return *add(name, value, is_preset ? preset->second : usual, help, remember)
                    .force_callback(is_preset)
                    ->group(group_);
    }

    void add_network() {
        Experiment& experiment = request.experiment;
        group_ = "Network";
        shape("--dvmrp-version", "V", "3", "3, 1 for RFC 1075, or mixed for either on each link",
              keyword(experiment.workload.versions, version_names));
        shape("--max-metric", "N", "", "give each link a random metric from 1 to N",
              number(experiment.workload.max_metric, 1, highest_metric));
        shape("--metrics", "RULE", "symmetric", "or asymmetric, to draw one for each interface",
              keyword(experiment.workload.metrics, metrics_names));
        shape("--areas", "N", "1", "of OSPF, the backbone included",
              number(experiment.workload.areas, 1, most_areas));
        shape("--passive", "SHARE", "0", "of the shared LANs, on which OSPF has no neighbours",
              into(experiment.workload.passive, parse_share));
        shape("--latency", "TIME", "1ms", "of a link, on average",
              duration(experiment.workload.latency, 0s, 1s));
        shape("--loss", "SHARE", "0", "of all frames while events happen, like 5%",
              into(experiment.rules.loss, parse_share));
        shape("--prune-lifetime", "TIME", "", "let prunes expire, and allow what TRPB would carry",
              duration(experiment.rules.prune_lifetime, 10s, 24h));
    }

    void add_workload() {
        Workload& workload = request.experiment.workload;
        group_ = "Workload";
        shape("--groups", "N", "2", "how many", number(workload.groups, 1, most_groups));
        shape("--pervasive", "N", "0", "how many of the groups are pervasive",
              number(request.experiment.rules.pervasive, 0, most_groups));
        CLI::Option& sources = shape("--sources", "N", "2", "hosts that send to every group",
                                     number(workload.sources, 1, most_sources));
        CLI::Option& members = shape("--members", "N", "3", "of each group at the start",
                                     number(workload.members, 0, most_routers));
        shape("--source", "ROUTER", "", "put a source on its LAN; may be repeated",
              append(workload.source_routers))
            .take_all()
            ->excludes(&sources);
        shape("--member", "ROUTER", "", "put a member on its LAN; may be repeated",
              append(workload.member_routers))
            .take_all()
            ->excludes(&members);
        shape("--rounds", "N", "3", "of events, each followed by settling",
              number(workload.rounds, 0, 1000));
        shape("--events", "N", "4", "in a round", number(workload.events, 1, 1000));
        shape("--kinds", "LIST", "all",
              fmt::format("of events, from {}", fmt::join(event_names, ",")),
              into(workload.kinds, [](std::string_view text) {
                  return equal_ignoring_case(text, "all")
                             ? all_events()
                             : parse_list<EventKind>(text, event_names);
              }));
    }

    void add_judging() {
        Rules& rules = request.experiment.rules;
        group_ = "Judging";
        shape("--interval", "TIME", "5s", "between a stream's packets",
              duration(rules.interval, 100ms, 2min));
        shape("--steady", "TIME", "5m", "settled means that every packet was right for this long",
              duration(rules.steady, 0s, 24h));
        shape("--settle-limit", "TIME", "30m", "a wrong packet this long after a round fails it",
              duration(rules.settle_limit, 0s, 24h));
    }

    CLI::App& command_;
    Presets presets_;
    std::string group_;
};

}  // namespace ramify::sim
