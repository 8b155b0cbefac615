#include "controlplane/sim/experiment.hpp"

#include "common/text.hpp"
#include "controlplane/sim/parallel.hpp"

namespace ramify::sim {
namespace {

/// As the daemon checks its configuration.
Result<> check_metrics(const Topology& topology) {
    for (const Link& link : topology.links) {
        const std::uint8_t metric = std::ranges::max(link.ends, {}, &End::metric).metric;
        if (link.version == DvmrpVersion::rfc1075 && metric >= rfc1075_infinity) {
            return invalid(
                "link {} has the metric {}, and RFC 1075 takes at most {}; lower it, or use "
                "version 3",
                quote(link.name), metric, rfc1075_infinity - 1);
        }
    }
    return {};
}

}  // namespace

Result<Scenario> prepare(const Map& map, const Experiment& experiment, std::uint64_t seed) {
    // A packet is judged when the next is sent, so it must have arrived by then.
    const Duration longest_way = 100 * (experiment.workload.latency + Router::api_delay);
    if (experiment.rules.interval < longest_way) {
        return invalid("with that --latency, packets need an --interval of {} or more",
                       format_duration(longest_way));
    }
    if (experiment.rules.pervasive > experiment.workload.groups) {
        return invalid("--pervasive is more than the {}; raise --groups",
                       count_of(experiment.workload.groups, "group"));
    }
    if (experiment.workload.metrics == Metrics::asymmetric && experiment.workload.max_metric == 0) {
        return invalid("asymmetric metrics are drawn at random; give --max-metric too");
    }
    if (has_gateway(experiment.rules.algorithm) && experiment.rules.pervasive != 0) {
        return invalid("a gateway has no pervasive groups; leave out --pervasive");
    }
    if (has_gateway(experiment.rules.algorithm) && experiment.rules.searches) {
        return invalid("searches are not checked on a gateway's trees; use another --algorithm");
    }
    Scenario scenario = TRY(draw_scenario(map, experiment.workload, seed));
    TRY(scenario.topology.check_size());
    TRY(check_metrics(scenario.topology));
    return scenario;
}

Result<std::vector<TrialResult>> run_trials(const Map& map, const Experiment& experiment) {
    std::vector<Result<TrialResult>> outcomes(experiment.trials);
    const auto run_one = [&](std::size_t index) {
        const std::uint64_t seed = experiment.seed + index;
        if (auto scenario = prepare(map, experiment, seed)) {
            outcomes[index] = Trial(*std::move(scenario), experiment.rules, seed).run();
        } else {
            outcomes[index] = std::unexpected(scenario.error());
        }
    };
    in_parallel(outcomes.size(), experiment.threads, run_one);

    std::vector<TrialResult> results;
    results.reserve(outcomes.size());
    for (Result<TrialResult>& outcome : outcomes) {
        results.push_back(TRY(std::move(outcome)));
    }
    return results;
}

Totals::Totals(const std::vector<TrialResult>& results) : trials(results.size()) {
    std::vector<Duration> settling;
    for (const TrialResult& result : results) {
        failed += result.failure ? 1 : 0;
        rounds += result.rounds.size();
        router_rounds += result.rounds.size() * result.routers;
        router_minutes +=
            std::chrono::duration<double, std::ratio<60>>(result.time * result.routers).count();
        first += result.first;
        gateway_messages += result.gateway_messages;
        most_copies = std::max(most_copies, result.most_copies);
        std::ranges::transform(frames, result.frames, frames.begin(), std::plus());
        for (const Round& round : result.rounds) {
            settled += round.sample;
            state += round.state;
            for (const Search& search : round.searches) {
                ++searches;
                found += search.nearest.empty() ? 0 : 1;
                found_ttls += search.ttl;
                in_vain += search.in_vain;
            }
            settling.push_back(round.settled_after);
        }
    }
    if (!settling.empty()) {
        std::ranges::sort(settling);
        median_settling = settling[settling.size() / 2];
        longest_settling = settling.back();
    }
}

}  // namespace ramify::sim
