#include "controlplane/sim/trial.hpp"

#include "common/text.hpp"

namespace ramify::sim {
namespace {

ControlConfig config_for(const Rules& rules) {
    ControlConfig config = dvmrp_config(rules.algorithm);
    config.dvmrp.prune_lifetime = rules.prune_lifetime.value_or(std::chrono::years(20));
    for (std::size_t i = 0; i < rules.pervasive; ++i) {
        config.pervasive_groups.emplace_back(Address(first_group.address().bits() + i), 32);
    }
    return config;
}

Algorithm algorithm_for(const Rules& rules, Group group) {
    const bool is_pervasive =
        group.address().bits() - first_group.address().bits() < rules.pervasive;
    return is_pervasive ? std::min(rules.algorithm, Algorithm::rpb) : rules.algorithm;
}

Sample sample_of(const Expectation& expected, const Journey& journey) {
    Sample sample{.packets = 1,
                  .carried = 1 + journey.hops.size(),
                  .out_of_reach = expected.out_of_reach.size(),
                  .cut_off = expected.cut_off.size()};
    sample.members = expected.copies.size() - sample.out_of_reach - sample.cut_off;
    for (const std::size_t copies : journey.copies | std::views::values) {
        sample.copies += copies;
    }
    return sample;
}

std::size_t most_copies_in(const Journey& journey) {
    std::map<LinkIndex, std::size_t> copies;
    std::size_t most = 1;
    for (const Hop& hop : journey.hops) {
        most = std::max(most, ++copies[hop.link]);
    }
    return most;
}

}  // namespace

Sample& Sample::operator+=(const Sample& other) {
    packets += other.packets;
    carried += other.carried;
    members += other.members;
    copies += other.copies;
    out_of_reach += other.out_of_reach;
    cut_off += other.cut_off;
    return *this;
}

Trial::Trial(Scenario scenario, const Rules& rules, std::uint64_t seed)
    : scenario_(std::move(scenario)),
      rules_(rules),
      network_(scenario_.topology, config_for(rules), seed),
      result_{.seed = seed,
              .routers = scenario_.topology.routers.size(),
              .links = scenario_.topology.links.size()} {}

TrialResult Trial::run() {
    if (const auto outcome = run_rounds(); !outcome) {
        result_.failure = outcome.error();
    }
    if (const auto& storm = network_.storm()) {
        result_.failure = {*storm};
    }
    result_.frames = network_.carried();
    result_.time = network_.scheduler.now().time_since_epoch();
    return result_;
}

std::expected<void, Failure> Trial::run_rounds() {
    for (const SetMembership& member : scenario_.members) {
        network_.apply(member);
    }
    network_.run_for(warm_up);
    for (const Stream& stream : scenario_.streams) {
        network_.apply(SetSending{stream});
    }
    last_event_ = network_.scheduler.now();
    result_.first = TRY(probe(expectations(Pruning::partial)));
    TRY(settle());
    for (const std::vector<Event>& events : scenario_.rounds) {
        play(events);
        TRY(settle());
    }
    return {};
}

void Trial::play(const std::vector<Event>& events) {
    const auto lost_before = network_.loses;
    if (rules_.loss > 0) {
        network_.loses = [this](Content) { return network_.random.chance(rules_.loss); };
    }
    Agenda agenda(network_.scheduler);
    Duration delay{};
    for (const Event& event : events) {
        delay += event.delay;
        agenda.post(delay, [&] { network_.apply(event.change); });
    }
    last_event_ = network_.scheduler.now() + delay;
    while (agenda.size() != 0) {
        send_packets();
    }
    network_.loses = lost_before;
}

std::expected<void, Failure> Trial::settle() {
    const Expectations expected =
        expectations(rules_.prune_lifetime ? Pruning::partial : Pruning::complete);
    const control::Time start = network_.scheduler.now();
    control::Time right_since = start;
    Sample sample;
    do {
        const bool is_late = network_.scheduler.now() - last_event_ >= rules_.settle_limit;
        const Verdict verdict = probe(expected);
        if (verdict) {
            sample = *verdict;
        } else if (is_late || network_.storm()) {
            return std::unexpected(verdict.error());
        } else {
            right_since = network_.scheduler.now();
        }
    } while (network_.scheduler.now() - right_since < std::max(rules_.steady, rules_.interval));
    result_.rounds.push_back(
        {right_since == start ? Duration() : right_since - last_event_, sample, network_.state()});
    return {};
}

Trial::Expectations Trial::expectations(Pruning pruning) const {
    Expectations expected;
    for (const Stream& stream : network_.world().sending) {
        expected[stream] =
            expect(network_.world(), stream, algorithm_for(rules_, stream.group), pruning);
    }
    return expected;
}

std::map<Stream, Journey> Trial::send_packets() {
    std::map<Stream, std::uint32_t> serials;
    for (const Stream& stream : network_.world().sending) {
        serials[stream] = network_.emit(stream);
    }
    network_.run_for(rules_.interval);
    std::map<Stream, Journey> journeys;
    for (const auto& [stream, serial] : serials) {
        journeys[stream] = network_.collect(serial);
        result_.most_copies = std::max(result_.most_copies, most_copies_in(journeys[stream]));
    }
    return journeys;
}

Trial::Verdict Trial::probe(const Expectations& expected) {
    const Duration age = network_.scheduler.now() - last_event_;
    Sample sample;
    for (const auto& [stream, journey] : send_packets()) {
        const Expectation& expectation = expected.at(stream);
        std::vector<std::string> faults = judge(network_.world(), expectation, journey);
        if (!faults.empty()) {
            const Failure failure{
                fmt::format(
                    "in round {}, {} after the last event, a packet from {} to {} went wrong",
                    result_.rounds.size(),
                    format_duration(std::chrono::floor<std::chrono::seconds>(age)),
                    network_.world().describe(stream.source), stream.group),
                std::move(faults)};
            network_.note(
                [&] { return fmt::format("! {}: {}", failure.summary, failure.faults[0]); });
            return std::unexpected(failure);
        }
        sample += sample_of(expectation, journey);
    }
    return sample;
}

Journey Trial::follow(const Stream& stream) {
    const std::uint32_t serial = network_.emit(stream);
    network_.run_for(rules_.interval);
    return network_.collect(serial);
}

}  // namespace ramify::sim
