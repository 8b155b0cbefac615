#include "controlplane/sim/trial.hpp"

#include "common/text.hpp"
#include "controlplane/sim/central/oracle.hpp"
#include "controlplane/sim/link_state.hpp"

namespace ramify::sim {
namespace {

ControlConfig config_for(const Rules& rules) {
    ControlConfig config = config_of(rules.algorithm);
    config.dvmrp.prune_lifetime = rules.prune_lifetime.value_or(std::chrono::years(20));
    for (std::size_t i = 0; i < rules.pervasive; ++i) {
        config.pervasive_groups.emplace_back(Address(first_group.address().bits() + i), 32);
    }
    return config;
}

Expectation expect_under(const Rules& rules, const World& world, const Stream& stream,
                         Pruning pruning, std::uint8_t ttl) {
    const bool is_pervasive =
        stream.group.address().bits() - first_group.address().bits() < rules.pervasive;
    if (rules.algorithm == Algorithm::mospf) {
        return expect_link_state(world, stream, is_pervasive, ttl);
    }
    return expect(world, stream,
                  is_pervasive ? std::min(rules.algorithm, Algorithm::rpb) : rules.algorithm,
                  pruning, ttl);
}

Sample sum_of(const std::map<Stream, Sample>& samples) {
    Sample sum;
    for (const Sample& sample : samples | std::views::values) {
        sum += sample;
    }
    return sum;
}

/// `sample` is of a packet that went as `expected`.
void add_ring(Search& search, const Sample& sample, const Expectation& expected) {
    search.rings.push_back(sample);
    if (!search.nearest.empty()) {
        return;
    }
    for (const auto& [host, copies] : expected.copies) {
        if (copies != 0) {
            search.nearest.push_back(host);
            search.ttl = search.rings.size();
        }
    }
    search.in_vain += search.nearest.empty() ? sample.carried - 1 : 0;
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

/// The most copies that one link carried, and that link.
std::pair<std::size_t, LinkIndex> most_copies_in(const Journey& journey) {
    std::map<LinkIndex, std::size_t> copies;
    std::pair<std::size_t, LinkIndex> most;
    for (const Hop& hop : journey.hops) {
        most = std::max(most, {++copies[hop.link], hop.link});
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
              .links = scenario_.topology.links.size()} {
    if (has_gateway(rules.algorithm)) {
        gatehouse_.emplace(network_, rules.algorithm);
    }
}

TrialResult Trial::run() {
    if (const auto outcome = run_rounds(); !outcome) {
        result_.failure = outcome.error();
    }
    if (const auto& storm = network_.storm()) {
        result_.failure = {*storm};
    }
    result_.frames = network_.carried();
    result_.gateway_messages = gatehouse_ ? gatehouse_->traffic().without_probes() : 0;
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
    result_.first = sum_of(TRY(probe(expectations(Pruning::partial))));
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
    const Pruning pruning = rules_.prune_lifetime ? Pruning::partial : Pruning::complete;
    const Expectations expected = expectations(pruning);
    const control::Time start = network_.scheduler.now();
    control::Time right_since = start;
    Sample sample;
    do {
        const bool is_late = network_.scheduler.now() - last_event_ >= rules_.settle_limit;
        const Verdict verdict = probe(expected);
        if (verdict) {
            sample = sum_of(*verdict);
        } else if (is_late || network_.storm()) {
            return std::unexpected(verdict.error());
        } else {
            right_since = network_.scheduler.now();
        }
    } while (network_.scheduler.now() - right_since < std::max(rules_.steady, rules_.interval));
    Round round{right_since == start ? Duration() : right_since - last_event_, sample,
                network_.state()};
    if (rules_.searches) {
        round.searches = TRY(search(pruning));
    }
    result_.rounds.push_back(std::move(round));
    return {};
}

std::expected<std::vector<Search>, Failure> Trial::search(Pruning pruning) {
    std::vector<Search> searches;
    for (const Stream& stream : network_.world().sending) {
        searches.push_back({stream});
    }
    const Expectations in_full = expectations(pruning);
    const auto is_over = [&](const Search& each) {
        return !each.nearest.empty() &&
               each.rings.back().out_of_reach == in_full.at(each.stream).out_of_reach.size();
    };
    for (std::uint8_t ttl = 1; ttl <= initial_ttl && !std::ranges::all_of(searches, is_over);
         ++ttl) {
        const Expectations expected = expectations(pruning, ttl);
        const Samples samples = TRY(probe(expected, ttl));
        for (Search& each : searches) {
            if (!is_over(each)) {
                add_ring(each, samples.at(each.stream), expected.at(each.stream));
            }
        }
    }
    return searches;
}

Trial::Expectations Trial::expectations(Pruning pruning, std::uint8_t ttl) const {
    Expectations expected;
    if (gatehouse_) {
        return expected;
    }
    for (const Stream& stream : network_.world().sending) {
        expected[stream] = expect_under(rules_, network_.world(), stream, pruning, ttl);
    }
    return expected;
}

std::map<Stream, Journey> Trial::send_packets(std::uint8_t ttl) {
    std::map<Stream, std::uint32_t> serials;
    for (const Stream& stream : network_.world().sending) {
        serials[stream] = network_.emit(stream, ttl);
        last_sent_[stream] = network_.scheduler.now();
    }
    network_.run_for(rules_.interval);
    std::map<Stream, Journey> journeys;
    for (const auto& [stream, serial] : serials) {
        journeys[stream] = network_.collect(serial);
        const auto most = most_copies_in(journeys[stream]);
        result_.most_copies = std::max({result_.most_copies, most.first, std::size_t{1}});
        if (most.first > 1) {
            network_.note([&] {
                return fmt::format("{} carried {} copies of the last packet from {} to {}",
                                   network_.world().describe(most.second), most.first,
                                   stream.source.address, stream.group);
            });
        }
    }
    return journeys;
}

Trial::Verdict Trial::probe(const Expectations& expected, std::uint8_t ttl) {
    const Duration age = network_.scheduler.now() - last_event_;
    Samples samples;
    for (const auto& [stream, journey] : send_packets(ttl)) {
        Ruling ruling = rule_on(expected, stream, journey);
        if (!ruling.faults.empty()) {
            const Failure failure{
                fmt::format(
                    "in round {}, {} after the last event, a packet from {} to {}{} went wrong",
                    result_.rounds.size(),
                    format_duration(std::chrono::floor<std::chrono::seconds>(age)),
                    network_.world().describe(stream.source), stream.group,
                    ttl != initial_ttl ? fmt::format(" with TTL {}", ttl) : ""),
                std::move(ruling.faults)};
            network_.note(
                [&] { return fmt::format("! {}: {}", failure.summary, failure.faults[0]); });
            return std::unexpected(failure);
        }
        samples[stream] = sample_of(ruling.expected, journey);
    }
    return samples;
}

Ruling Trial::rule_on(const Expectations& expected, const Stream& stream,
                      const Journey& journey) const {
    if (!gatehouse_) {
        const Expectation& expectation = expected.at(stream);
        return {{.copies = expectation.copies,
                 .out_of_reach = expectation.out_of_reach,
                 .cut_off = expectation.cut_off},
                judge(network_.world(), expectation, journey)};
    }
    // The packet set out an interval ago, and the news of an idle flow takes a moment.
    const control::Time forgotten = network_.scheduler.now() - rules_.interval -
                                    gatehouse_->settings().flow_timeout - std::chrono::seconds(1);
    std::set<LinkIndex> senders;
    for (const auto& [other, time] : last_sent_) {
        if (other.group == stream.group && time >= forgotten) {
            senders.insert(other.source.link);
        }
    }
    return central::rule_on(network_.world(), stream, rules_.algorithm, senders, journey);
}

Journey Trial::follow(const Stream& stream) {
    const std::uint32_t serial = network_.emit(stream);
    network_.run_for(rules_.interval);
    return network_.collect(serial);
}

}  // namespace ramify::sim
