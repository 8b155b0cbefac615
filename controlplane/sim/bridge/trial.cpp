#include "controlplane/sim/bridge/trial.hpp"

#include "controlplane/sim/bridge/oracle.hpp"

namespace ramify::sim::bridge {
namespace {

using namespace std::chrono_literals;

constexpr std::size_t groups_in_a_trial = 3;
constexpr std::size_t events_in_a_round = 3;
/// Word of a lost root may go round until its max age, and only then does the last port begin to
/// listen and to learn.
constexpr Duration convergence = (2 * StpTimes().max_age) + (2 * StpTimes().forward_delay);
/// For a querier to be missed, then its port to be forgotten, and then the members that were
/// reported toward it. T_expire is shorter.
constexpr Duration forgetting = 15min;

class BridgedTrial {
public:
    BridgedTrial(const TrialPlan& plan, std::uint64_t seed, const Trace& trace)
        : plan_(plan), random_(seed, Purpose::scenario), lan_(seed) {
        const auto drawn = static_cast<Learning>(random_.below(learning_names.size()));
        result_ = {seed, plan.learning.value_or(drawn)};
        lan_.trace = trace;
        build();
    }

    TrialResult run() && {
        if (const Result<> outcome = play(); !outcome) {
            const std::chrono::duration<double> time = lan_.scheduler.now().time_since_epoch();
            result_.fault = fmt::format("at {:.1f} s {}", time.count(), outcome.error().message);
        }
        return std::move(result_);
    }

private:
    /// Each bridge has a new segment and one of the earlier ones, and up to two more make loops.
    void build() {
        const bool snoops = result_.learning != Learning::reports;
        const auto segment = [](std::size_t index) { return fmt::format("s{}", index); };
        for (std::size_t i = 1; i <= plan_.bridges; ++i) {
            DevicePlan device{fmt::format("B{}", i)};
            device.settings.stp.priority = 4096 * (7 + random_.below(3));
            device.settings.snooping.enabled = device.settings.snooping.querier = snoops;
            device.settings.reports.enabled = !snoops;
            if (result_.learning == Learning::snooping) {
                device.settings.snooping.querier_address = Address(0x0a00'0000 + i);
            }
            device.ports = {{segment(i)}, {segment(random_.below(i))}};
            for (std::size_t more = random_.below(3); more != 0; --more) {
                device.ports.push_back({segment(random_.below(plan_.bridges + 1))});
            }
            for (PortPlan& port : device.ports) {
                port.settings.cost = random_.pick<std::uint16_t>({4, 19, 19, 100});
            }
            device.ports.push_back({fmt::format("e{}", i), {.edge = true}});
            lan_.add_bridge(std::move(device));
            for (const Segment& place : {segment(i), segment(i - 1), fmt::format("e{}", i)}) {
                lan_.add_host(place, {.version = static_cast<unsigned>(1 + random_.below(3))});
            }
        }
        for (std::size_t i = 0; i < groups_in_a_trial; ++i) {
            groups_.push_back(snoops ? BridgeGroup{Group(Address(0xef01'0101 + i))}
                                     : BridgeGroup{MacAddress::from_bits(0x0300'0000'0001U + i)});
        }
    }

    Result<> play() {
        for (std::size_t i = 0; i < 2 * groups_in_a_trial; ++i) {
            change_member();
        }
        TRY(settle());
        for (std::size_t round = 0; round < plan_.rounds; ++round) {
            TRY(restart_control());
            for (std::size_t i = 0; i < events_in_a_round; ++i) {
                lan_.run(random_.time(40s));
                disturb();
                change_member();
            }
            TRY(settle());
        }
        return {};
    }

    /// Members must be served as soon as the tree stands, while the bridges still relearn.
    Result<> settle() {
        lan_.run(convergence);
        TRY(check_tree(lan_));
        for (const control::Time end = lan_.scheduler.now() + forgetting;
             lan_.scheduler.now() < end;) {
            TRY(check_groups(false));
            lan_.run(random_.time(20s));
        }
        TRY(check_tree(lan_));
        for (std::size_t i = 0; i < plan_.bridges; ++i) {
            TRY(check_groups(true));
        }
        return {};
    }

    /// A quick restart loses no frame.
    Result<> restart_control() {
        ++result_.events;
        Device& device = any_bridge();
        device.stop_control();
        lan_.run(random_.time(5s));
        device.start_control();
        for (int step = 0; step < 20; ++step) {
            TRY(check_groups(false));
            lan_.run(random_.time(4s));
        }
        return {};
    }

    void disturb() {
        ++result_.events;
        Device& device = any_bridge();
        if (random_.chance(0.15)) {
            device.restart_dataplane();
        } else if (!cuts_.empty() && random_.chance(0.4)) {
            random_.shuffle(cuts_);
            cuts_.back().first->set_link(cuts_.back().second, true);
            cuts_.pop_back();
        } else {
            // The first port by name is the edge, whose hosts would not notice a cut.
            const auto port =
                std::next(device.ports().begin(), 1 + random_.below(device.ports().size() - 1));
            device.set_link(port->first, false);
            cuts_.emplace_back(&device, port->first);
        }
    }

    void change_member() {
        ++result_.events;
        const bool leaves = members_.size() > groups_.size() && random_.chance(0.5);
        random_.shuffle(members_);
        if (!leaves) {
            members_.emplace_back(&any_host(), random_.pick(groups_));
        }
        Host& host = *members_.back().first;
        const BridgeGroup group = members_.back().second;
        lan_.note(host.segment(), fmt::format("a host {} {}", leaves ? "leaves" : "joins", group));
        if (leaves) {
            host.leave(group);
            members_.pop_back();
        } else {
            host.join(group);
        }
    }

    Result<> check_groups(bool is_settled) {
        if (lan_.loops() != 0) {
            return invalid("the forwarding ports have made a loop");
        }
        for (const BridgeGroup& group : groups_) {
            ++result_.frames;
            TRY(check_delivery(lan_, any_host(), group, is_settled));
        }
        return {};
    }

    Device& any_bridge() { return lan_.bridge(random_.below(plan_.bridges)); }
    Host& any_host() { return lan_.hosts()[random_.below(lan_.hosts().size())]; }

    TrialPlan plan_;
    Random random_;
    Lan lan_;
    TrialResult result_;
    std::vector<BridgeGroup> groups_;
    std::vector<std::pair<Host*, BridgeGroup>> members_;
    std::vector<std::pair<Device*, std::string>> cuts_;
};

}  // namespace

TrialResult run_trial(const TrialPlan& plan, std::uint64_t seed, const Trace& trace) {
    return BridgedTrial(plan, seed, trace).run();
}

}  // namespace ramify::sim::bridge
