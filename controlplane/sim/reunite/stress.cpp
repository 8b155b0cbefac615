#include "controlplane/sim/reunite/stress.hpp"

#include "common/text.hpp"

namespace ramify::sim::reunite {
namespace {

using namespace std::chrono_literals;

/// A fifth of the defaults, so that a packet every millisecond is affordable.
constexpr protocol::Timers quick_timers{300ms, 1s, 1s};
constexpr Duration lifetime = quick_timers.to1 + quick_timers.to2;
constexpr Duration churn_time = 3 * lifetime;
constexpr Duration steady_time = 2 * lifetime;
constexpr Duration settle_limit = 20 * lifetime;
/// An entry that a restart adopts has the default timers until it hears a TREE.
constexpr Duration leave_limit = protocol::Timers().to1 + protocol::Timers().to2 + lifetime;

enum class Costs : std::uint8_t { symmetric, tied, asymmetric };
constexpr std::array<std::string_view, 3> costs_names{"symmetric routes", "asymmetric ties",
                                                      "asymmetric costs"};

struct Conditions {
    Conditions(const Stress& stress, Random& random)
        : variant(random.pick<ReuniteVariant>({ReuniteVariant::one, ReuniteVariant::two})),
          costs(Costs(random.below(costs_names.size()))),
          percent(random.pick<unsigned>({100, 100, 70, 40})),
          small_tables(random.chance(0.25)),
          keys(random.chance(0.25)),
          root_option(random.chance(0.25)),
          groups(1 + random.below(3)),
          members(3 + random.below(14)),
          latency(random.pick<Duration>({200us, 2ms, 8ms})),
          interval(random.pick<Duration>({1ms, 5ms, 20ms}) * groups),
          stay(random.pick<Duration>({500ms, 2s, 5s})) {
        variant = stress.variant.value_or(variant);
        const bool is_faulty = random.chance(0.5);
        for (std::size_t i = 0; i < fault_names.size(); ++i) {
            if (random.chance(0.6) && is_faulty &&
                std::ranges::count(stress.faults, Fault(i)) != 0) {
                faults.push_back(Fault(i));
            }
        }
    }

    Ties ties() const { return costs == Costs::symmetric ? Ties::symmetric : Ties::lowest_address; }
    /// Whether the settled tree must be as good as IP multicast's. In REUNITE II, one whom a
    /// fault has forced to join too far up stays there.
    bool is_ideal() const {
        return costs == Costs::symmetric && percent == 100 && !small_tables &&
               (variant == ReuniteVariant::one || faults.empty());
    }

    std::string to_string() const {
        std::string text = fmt::format(
            "variant {}, {}, {}% deployed, {}, {}, links of up to {}, a packet every {}{}{}{}",
            std::to_underlying(variant), costs_names.at(std::to_underlying(costs)), percent,
            count_of(groups, "group"), count_of(members, "member"), format_duration(latency),
            format_duration(interval), small_tables ? ", small tables" : "",
            keys ? ", keys and check_upstream" : "", root_option ? ", root_option" : "");
        for (const Fault fault : faults) {
            text += fmt::format(", {}", fault_names.at(std::to_underlying(fault)));
        }
        return text;
    }

    ReuniteVariant variant;
    Costs costs;
    unsigned percent;
    bool small_tables;
    bool keys;
    bool root_option;
    std::size_t groups;
    std::size_t members;
    Duration latency;
    Duration interval;
    Duration stay;
    std::vector<Fault> faults;
};

std::vector<std::string> keys_for(const Conditions& conditions) {
    return std::vector<std::string>(conditions.keys ? 1 : 0, "a-key-for-the-simulator");
}

Topology roughen(Topology topology, const Conditions& conditions, Random& random) {
    const std::size_t highest = conditions.costs == Costs::tied ? 1 : 4;
    for (Link& link : topology.links) {
        link.latency = random.time(conditions.latency);
        const std::size_t metric = 1 + random.below(highest);
        for (End& end : link.ends) {
            end.metric = conditions.costs == Costs::asymmetric ? 1 + random.below(highest) : metric;
        }
    }
    return topology;
}

std::vector<RouterSetup> equip(std::size_t routers, const Conditions& conditions, Random& random) {
    std::vector<RouterSetup> setups;
    while (setups.size() < routers) {
        setups.push_back(router_setup(conditions.variant, random.below(100) < conditions.percent));
        setups.back().config.restart_grace = lifetime;
        ReuniteSettings& settings = setups.back().config.reunite;
        settings.keys = keys_for(conditions);
        settings.check_upstream = conditions.keys;
        settings.root_option = conditions.root_option && random.chance(0.7);
        if (conditions.small_tables) {
            settings.max_groups = random.below(3);
            settings.max_receivers_per_group = 1 + random.below(3);
        }
    }
    return setups;
}

class StressTrial {
public:
    StressTrial(const Topology& topology, const Stress& stress, std::uint64_t seed)
        : random_(seed, Purpose::scenario),
          conditions_(stress, random_),
          network_{roughen(topology, conditions_, random_),
                   equip(topology.routers.size(), conditions_, random_), seed},
          verdict_{seed, conditions_.to_string(), !conditions_.faults.empty()} {
        network_.trace = stress.trace;
        network_.note([&] { return verdict_.conditions; });
        network_.route(conditions_.ties());
        place_hosts();
        testbed_.judge = [this](const Fate& fate) { judge(fate); };
    }

    Verdict run() && {
        churn();
        verdict_.settling = settle();
        lossless_from_ = std::min(lossless_from_, now());
        restart_a_branch();
        settle();
        leave();
        if (network_.storm()) {
            verdict_.failure = network_.storm();
        }
        return std::move(verdict_);
    }

private:
    control::Time now() const { return network_.scheduler.now(); }
    const Topology& topology() const { return network_.world().topology; }

    void fail(std::string why) {
        if (!verdict_.failure) {
            network_.note([&] { return "! " + why; });
            verdict_.failure = std::move(why);
        }
    }

    void place_hosts() {
        std::vector<LinkIndex> lans;
        for (LinkIndex link = 0; link < topology().links.size(); ++link) {
            if (topology().links[link].is_lan) {
                lans.push_back(link);
            }
        }
        for (GroupIndex group = 0; group < conditions_.groups; ++group) {
            testbed_.add_group(
                network_.add_station(fmt::format("S{}", group), {random_.pick(lans)}),
                {conditions_.variant, quick_timers, keys_for(conditions_)});
        }
        Station* host = nullptr;
        for (MemberIndex member = 0; member < conditions_.members; ++member) {
            if (host == nullptr || random_.chance(0.85)) {
                const bool is_neighbor = host != nullptr && random_.chance(0.2);
                const LinkIndex lan = is_neighbor ? link_of(host->address()) : random_.pick(lans);
                host = &network_.add_station(fmt::format("R{}", member), {lan});
            }
            testbed_.add_member(*host, random_.below(conditions_.groups));
        }
    }

    void churn() {
        for (MemberIndex member = 0; member < conditions_.members; ++member) {
            // Some join together, so that their messages race.
            Duration at = random_.time(random_.chance(0.4) ? conditions_.latency : lifetime);
            for (bool joins = true; at < churn_time; joins = !joins) {
                agenda_.post(at, [this, member, joins] { turn(member, joins); });
                at += random_.exponential(joins ? conditions_.stay : lifetime / 2);
            }
        }
        for (const Fault fault : conditions_.faults) {
            for (std::size_t left = 1 + random_.below(4); left > 0; --left) {
                agenda_.post(random_.time(churn_time), [this, fault] { inflict(fault); });
            }
            lossless_from_ = control::Time::max();
        }
        testbed_.send_every(conditions_.interval, conditions_.interval);
        testbed_.run_for(churn_time);
        network_.loses = nullptr;
        testbed_.run_for(lifetime);
        testbed_.send_every(quick_timers.refresh / 7);
    }

    /// One who is soon back gets what is left of its last stay, and that may end before the new
    /// JOIN has been answered.
    void turn(MemberIndex member, bool joins) {
        const std::vector<Stay>& stays = testbed_.stays_of(member);
        const bool is_soon_back = !stays.empty() && now() - stays.back().left.value_or(now()) <
                                                        lifetime + quick_timers.refresh;
        testbed_.set_joined(member, joins, is_soon_back ? quick_timers.to1 : Duration());
    }

    void inflict(Fault fault) {
        const RouterIndex router = random_.below(topology().routers.size());
        const LinkIndex link = random_.below(topology().links.size());
        if (fault == Fault::loss) {
            network_.loses = [this](Content content) {
                return content == Content::reunite && network_.random.chance(0.2);
            };
        } else if (fault == Fault::restart && network_.router(router) != nullptr) {
            network_.apply(SetRouter{router, RouterAction::restart});
        } else if (fault == Fault::crash) {
            break_for_a_time(SetRouter{router, RouterAction::crash},
                             SetRouter{router, RouterAction::boot});
        } else if (fault == Fault::link && topology().links[link].ends.size() > 1) {
            const LinkState state = random_.chance(0.5) ? LinkState::down : LinkState::silent;
            break_for_a_time(SetLink{link, state}, SetLink{link, LinkState::up});
        }
    }

    /// What the churn's end finds broken stays so.
    void break_for_a_time(const Change& failure, const Change& repair) {
        const auto apply = [this](const Change& change) {
            network_.apply(change);
            agenda_.post(random_.time(quick_timers.refresh), [this] {
                network_.note([] { return "* unicast routes change"; });
                network_.route(conditions_.ties(), 20ms);
            });
        };
        apply(failure);
        if (const Duration outage = random_.time(lifetime);
            now() + outage < control::Time(churn_time)) {
            agenda_.post(outage, [apply, repair] { apply(repair); });
        }
    }

    void judge(const Fate& fate) {
        verdict_.tally.add(fate);
        for (const Fate::Delivery& delivery : fate.deliveries) {
            if (delivery.is_lost() && fate.sent >= lossless_from_ &&
                testbed_.is_in_reach(delivery.member)) {
                fail(testbed_.describe(fate, delivery));
            }
            if (delivery.copies != (is_wanted(delivery.member) ? 1 : 0)) {
                upset(testbed_.describe(fate, delivery));
            }
        }
        for (const auto& [hop, copies] : fate.copies) {
            if (copies > 1 && conditions_.is_ideal()) {
                upset(fmt::format("{} carries {} copies", network_.world().describe(hop.first),
                                  copies));
            }
        }
    }

    bool is_wanted(MemberIndex member) const {
        return testbed_.is_joined(member) && testbed_.is_in_reach(member);
    }

    void upset(std::string why) {
        last_upset_ = now();
        upset_ = std::move(why);
    }

    /// Returns how long it took, from the churn's end.
    Duration settle() {
        const control::Time start = last_upset_ = now();
        std::vector<TableRow> before = testbed_.tables();
        while (!verdict_.failure && now() < last_upset_ + steady_time) {
            testbed_.run_for(quick_timers.refresh / 3);
            std::vector<TableRow> after = testbed_.tables();
            if (after != before) {
                const auto [gone, come] = std::ranges::mismatch(before, after);
                upset(fmt::format("the tables change at {}", come != after.end() ? *come : *gone));
                before = std::move(after);
            }
            if (last_upset_ > start + settle_limit) {
                fail(fmt::format("it does not settle in {}: {}", format_duration(settle_limit),
                                 upset_));
            }
        }
        const auto branches = std::ranges::count_if(before, [](const TableRow& row) {
            return !row.anchor.empty() && !row.receivers.empty();
        });
        if (std::cmp_not_equal(branches, forwarding_entries())) {
            fail(fmt::format("the data planes have {} MFT entries, and the control planes {}",
                             forwarding_entries(), branches));
        }
        return last_upset_ - control::Time(churn_time);
    }

    std::size_t forwarding_entries() const {
        std::size_t entries = 0;
        for (RouterIndex index = 0; index < topology().routers.size(); ++index) {
            const Router* router = network_.router(index);
            entries += router != nullptr ? router->data_plane().mft().size() : 0;
        }
        return entries;
    }

    void restart_a_branch() {
        std::vector<RouterIndex> branching;
        for (RouterIndex index = 0; index < topology().routers.size(); ++index) {
            const Router* router = network_.router(index);
            if (router != nullptr && !router->data_plane().mft().empty()) {
                branching.push_back(index);
            }
        }
        if (!branching.empty()) {
            network_.apply(SetRouter{random_.pick(branching), RouterAction::restart});
        }
    }

    void leave() {
        for (MemberIndex member = 0; member < conditions_.members; ++member) {
            testbed_.set_joined(member, false);
        }
        const control::Time limit = now() + leave_limit;
        do {
            testbed_.run_for(lifetime);
        } while (now() < limit && (!testbed_.tables().empty() || forwarding_entries() != 0));
        testbed_.drain();
        if (const std::vector<TableRow> rows = testbed_.tables(); !rows.empty()) {
            fail(fmt::format("everybody has left, and there is still {}", rows.front()));
        } else if (forwarding_entries() != 0) {
            fail("everybody has left, and a data plane still has an MFT entry");
        }
    }

    Random random_;
    Conditions conditions_;
    Network network_;
    Testbed testbed_{network_};
    Agenda agenda_{network_.scheduler};
    Verdict verdict_;
    control::Time lossless_from_;
    control::Time last_upset_;  ///< The last change to a table, or wrong packet.
    std::string upset_;
};

}  // namespace

Result<Verdict> run_stress(const Map& map, const Stress& stress, std::uint64_t seed) {
    Random shapes(seed, Purpose::topology);
    const Topology topology = map.make(shapes);
    TRY(topology.check_size());
    return StressTrial(topology, stress, seed).run();
}

}  // namespace ramify::sim::reunite
