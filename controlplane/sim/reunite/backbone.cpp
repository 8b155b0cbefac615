#include "controlplane/sim/reunite/backbone.hpp"

#include <numeric>

#include "common/text.hpp"

namespace ramify::sim::reunite {
namespace {

using namespace std::chrono_literals;

constexpr std::size_t backbone_groups = 8;
constexpr std::size_t backbone_receivers = 64;
constexpr control::Time minute_end{60s};
constexpr control::Time settled_from{30s};

Result<Topology> draw_backbone(const Map& map, const Method& method, std::uint64_t seed) {
    Random shapes(seed, Purpose::topology);
    Topology topology = map.make(shapes);
    TRY(topology.check_size());
    if (topology.routers.size() < 2) {
        return invalid("roots and receivers are at different routers; use a map with two or more");
    }
    Random random(seed, Purpose::links);
    for (Link& link : topology.links) {
        link.latency = (method.latency / 2) + random.time(method.latency);
    }
    return topology;
}

std::vector<RouterSetup> deploy(std::size_t routers, const Method& method, unsigned percent,
                                Random& random) {
    std::vector<RouterIndex> order(routers);
    std::iota(order.begin(), order.end(), 0);
    random.shuffle(order);
    RouterSetup plain = router_setup(method.variant, false);
    plain.config.reunite.handover = method.handover;
    std::vector setups(routers, plain);
    for (const RouterIndex router : order | std::views::take(((routers * percent) + 50) / 100)) {
        setups[router].reunite = true;
    }
    return setups;
}

class BackboneTrial {
public:
    BackboneTrial(const Topology& topology, const Method& method, unsigned percent,
                  std::uint64_t seed)
        : method_(method),
          random_(seed, Purpose::scenario),
          network_(topology, deploy(topology.routers.size(), method, percent, random_), seed),
          result_{.seed = seed} {
        network_.trace = method.trace;
        network_.route(method.ties);
        place_hosts();
    }

    Result<Measured> with_joins() && {
        for (MemberIndex member = 0; member < backbone_receivers; ++member) {
            agenda_.post(random_.time(10s), [this, member] { testbed_.set_joined(member, true); });
        }
        return measure(control::Time(10s));
    }

    Result<Measured> with_churn() && {
        for (MemberIndex member = 0; member < backbone_receivers; ++member) {
            bool joins = true;
            for (Duration at = random_.exponential(5s); control::Time(at) < minute_end;
                 joins = !joins) {
                agenda_.post(at, [this, member, joins] { testbed_.set_joined(member, joins); });
                at += random_.exponential(joins ? 25s : 5s);
            }
        }
        return measure(control::Time());
    }

private:
    void place_hosts() {
        const Topology& topology = network_.world().topology;
        std::vector<RouterIndex> roots(backbone_groups);
        std::vector<RouterIndex> others;
        while (others.empty()) {
            others.resize(topology.routers.size());
            std::iota(others.begin(), others.end(), 0);
            for (RouterIndex& router : roots) {
                router = random_.below(topology.routers.size());
                std::erase(others, router);
            }
        }
        for (GroupIndex group = 0; group < backbone_groups; ++group) {
            testbed_.add_group(
                network_.add_station(fmt::format("S{}", group), {topology.stub_of(roots[group])}),
                {.variant = method_.variant, .timers = paper_timers});
        }
        for (MemberIndex member = 0; member < backbone_receivers; ++member) {
            const LinkIndex lan = topology.stub_of(random_.pick(others));
            const GroupIndex drawn = random_.below(backbone_groups);
            testbed_.add_member(
                network_.add_station(fmt::format("R{}", member), {lan}),
                method_.division == Division::even ? member % backbone_groups : drawn);
        }
    }

    Result<Measured> measure(control::Time from) {
        for (MemberIndex member = 0; member < backbone_receivers; ++member) {
            if (!testbed_.is_in_reach(member)) {
                return invalid("a receiver has no path to its root; use a map that is connected");
            }
        }
        testbed_.judge = [this, from](const Fate& fate) { count(fate, from); };
        testbed_.send_every(method_.interval, 1s);
        testbed_.run_for(minute_end.time_since_epoch());
        testbed_.drain();
        for (MemberIndex member = 0; member < backbone_receivers; ++member) {
            for (const Stay& stay : testbed_.stays_of(member)) {
                count(member, stay);
            }
        }
        result_.messages = network_.carried().at(std::to_underlying(Content::reunite));
        if (network_.storm()) {
            result_.failure = network_.storm();
        }
        return std::move(result_);
    }

    void count(const Fate& fate, control::Time from) {
        for (const std::size_t copies : fate.copies | std::views::values) {
            if (fate.sent >= from) {
                result_.links.add(copies);
            }
            if (fate.sent >= settled_from) {
                result_.settled.add(copies);
            }
        }
        for (const Fate::Delivery& delivery : fate.deliveries) {
            result_.members.add(delivery);
            if (delivery.is_lost() && !result_.failure) {
                result_.failure = testbed_.describe(fate, delivery);
            }
        }
    }

    void count(MemberIndex member, const Stay& stay) {
        const Duration wait = stay.first ? stay.wait : stay.left.value_or(minute_end) - stay.joined;
        ++result_.joins;
        result_.longest_wait = std::max(result_.longest_wait, wait);
        if (!stay.first && wait > paper_timers.to1 && !result_.failure) {
            result_.failure = fmt::format("{} got nothing in {}", testbed_.name_of(member),
                                          format_duration(wait));
        }
    }

    const Method& method_;
    Random random_;
    Network network_;
    Testbed testbed_{network_};
    Agenda agenda_{network_.scheduler};
    Measured result_;
};

}  // namespace

Result<Measured> run_deployment(const Map& map, const Method& method, unsigned percent,
                                std::uint64_t seed) {
    const Topology topology = TRY(draw_backbone(map, method, seed));
    return BackboneTrial(topology, method, percent, seed).with_joins();
}

Result<Measured> run_churn(const Map& map, const Method& method, std::uint64_t seed) {
    const Topology topology = TRY(draw_backbone(map, method, seed));
    return BackboneTrial(topology, method, 100, seed).with_churn();
}

Summary::Summary(const std::vector<Measured>& trials) {
    for (const Measured& trial : trials) {
        average += trial.links.average();
        maximum = std::max(maximum, trial.links.maximum);
        mean_maximum += trial.links.maximum;
        settled_average += trial.settled.average();
        settled_maximum = std::max(settled_maximum, trial.settled.maximum);
        members += trial.members;
        joins += trial.joins;
        messages += trial.messages;
        longest_wait = std::max(longest_wait, trial.longest_wait);
    }
    const double count = trials.size();
    average /= count;
    mean_maximum /= count;
    settled_average /= count;
    double squares = 0;
    for (const Measured& trial : trials) {
        squares += std::pow(trial.links.average() - average, 2);
    }
    standard_error = count > 1 ? std::sqrt(squares / (count - 1) / count) : 0;
}

}  // namespace ramify::sim::reunite
