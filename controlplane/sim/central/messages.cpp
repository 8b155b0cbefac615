#include "controlplane/sim/central/messages.hpp"

#include <numeric>

#include "controlplane/sim/central/gatehouse.hpp"
#include "controlplane/sim/reunite/testbed.hpp"
#include "controlplane/sim/trial.hpp"

namespace ramify::sim::central {
namespace {

using namespace std::chrono_literals;

constexpr std::chrono::seconds join_gap = 10s;
constexpr std::chrono::minutes quiet_time = 30min;

/// Runs the workload under one protocol, and sorts what is processed.
class Ledger {
public:
    /// With no algorithm, it is REUNITE. The first of `lans` is the sender's.
    Ledger(const Topology& topology, const std::vector<LinkIndex>& lans,
           std::optional<Algorithm> algorithm, std::uint64_t seed)
        : lans_(lans),
          network_(topology,
                   std::vector(topology.routers.size(),
                               algorithm ? RouterSetup{config_of(*algorithm)}
                                         : reunite::router_setup(ReuniteVariant::one)),
                   seed) {
        network_.punted = std::bind_front(&Ledger::note, this);
        if (!algorithm) {
            network_.route(Ties::symmetric);
            testbed_.emplace(network_).judge = [](const reunite::Fate&) {};
        } else if (has_gateway(*algorithm)) {
            gatehouse_.emplace(network_, *algorithm);
        }
    }

    Spending run(std::string_view protocol) && {
        Spending spending{protocol};
        network_.run_for(Trial::warm_up);
        take();
        if (testbed_) {
            testbed_->add_group(network_.add_station("S", {lans_.front()}),
                                {.timers = reunite::paper_timers});
            testbed_->send_every(1s);
        }
        send_for(join_gap);
        spending.start = take();
        for (const LinkIndex lan : lans_ | std::views::drop(1)) {
            spending.served += join(lan) ? 1 : 0;
        }
        spending.joins = take();

        is_quiet_ = true;
        send_for(quiet_time);
        const double router_minutes = network_.world().topology.routers.size() * quiet_time.count();
        spending.liveness = (liveness_ + traffic().probes - traffic_.probes) / router_minutes;
        spending.refreshes = take().total() / router_minutes;
        return spending;
    }

private:
    static Host host_on(LinkIndex lan) { return {lan, address_on(lan, most_ends)}; }

    /// Whether it gets a packet before the next one joins.
    bool join(LinkIndex lan) {
        if (!testbed_) {
            network_.apply(SetMembership{host_on(lan), first_group, {.exclude = true}});
            return send_for(join_gap).copies.contains(host_on(lan));
        }
        Station& station = network_.add_station(fmt::format("R{}", lan), {lan});
        const reunite::MemberIndex member = testbed_->add_member(station, 0);
        joiner_ = station.address();
        has_seen_.clear();
        testbed_->set_joined(member, true);
        send_for(join_gap);
        return testbed_->stays_of(member).back().first.has_value();
    }

    /// A packet a second. Gives the last, unless REUNITE's root sends them.
    Journey send_for(std::chrono::seconds time) {
        Journey journey;
        if (testbed_) {
            network_.run_for(time);
            return journey;
        }
        for (; time > 0s; --time) {
            const std::uint32_t serial = network_.emit({host_on(lans_.front()), first_group});
            network_.run_for(1s);
            journey = network_.collect(serial);
        }
        return journey;
    }

    void note(RouterIndex router, const FrameView& frame) {
        switch (frame.content(DvmrpVersion::v3)) {
            case Content::igmp:
                break;
            case Content::probe:
            case Content::ospf_hello:
                ++liveness_;
                break;
            case Content::report:
                count_.messages += is_quiet_ ? 1 : 0;
                break;
            case Content::reunite:
                count_.messages += is_quiet_ || is_joiners_first(router, frame) ? 1 : 0;
                break;
            case Content::graft_ack:
            case Content::ospf_ack:
                ++count_.acks;
                break;
            default:
                ++count_.messages;
        }
    }

    /// The same messages make REUNITE's state and refresh it. A join is charged with the first JOIN
    /// from the joiner, and the first TREE to it, that each router gets.
    bool is_joiners_first(RouterIndex router, const FrameView& frame) {
        return (frame.source() == joiner_ || frame.destination() == joiner_) &&
               has_seen_.emplace(router, frame.source()).second;
    }

    Traffic traffic() const { return gatehouse_ ? gatehouse_->traffic() : Traffic(); }

    /// What has been counted since the last call.
    Spending::Count take() {
        const Traffic now = traffic();
        const Traffic before = std::exchange(traffic_, now);
        Spending::Count count = std::exchange(count_, {});
        count.messages += now.reports + now.writes - before.reports - before.writes;
        count.acks += now.replies - before.replies;
        count.misses += now.misses - before.misses + std::exchange(network_.misses, 0);
        liveness_ = 0;
        return count;
    }

    const std::vector<LinkIndex>& lans_;
    Network network_;
    std::optional<Gatehouse> gatehouse_;
    std::optional<reunite::Testbed> testbed_;
    Traffic traffic_;
    Spending::Count count_;
    std::uint64_t liveness_ = 0;
    bool is_quiet_ = false;
    Address joiner_;
    std::set<std::pair<RouterIndex, Address>> has_seen_;
};

}  // namespace

Result<Comparison> compare_messages(const Map& map, std::size_t joins, std::uint64_t seed) {
    Random for_map(seed, Purpose::topology);
    const Topology topology = map.make(for_map);
    TRY(topology.check_size());
    if (topology.routers.size() < 2) {
        return invalid("joiners are not at the sender's router; use a map with two or more");
    }
    std::vector<LinkIndex> lans(topology.routers.size());
    std::iota(lans.begin(), lans.end(), topology.stub_of(0));
    Random(seed, Purpose::scenario).shuffle(lans);
    lans.resize(std::min(lans.size(), joins + 1));

    Comparison comparison{topology.routers.size(), lans.size() - 1};
    const auto add = [&](std::string_view protocol, std::optional<Algorithm> algorithm) {
        comparison.protocols.push_back(Ledger(topology, lans, algorithm, seed).run(protocol));
    };
    add("central-shared", Algorithm::central_shared);
    add("central-source", Algorithm::central_source);
    add("dvmrp", Algorithm::rpm);
    add("mospf", Algorithm::mospf);
    add("reunite", std::nullopt);
    return comparison;
}

}  // namespace ramify::sim::central
