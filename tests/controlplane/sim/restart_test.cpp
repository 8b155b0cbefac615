#include <gmock/gmock.h>

#include "controlplane/sim/hierarchy/experiments.hpp"
#include "tests/support/effort.hpp"

namespace ramify::sim::hierarchy {
namespace {

constexpr Group standing_group{Address(0xe101'0107)};

/// Packets that members missed, and copies that they got besides the first.
struct Damage {
    std::size_t lost = 0;
    std::size_t doubled = 0;
};

/// Every sender sends four packets a second, for longer than any recovery takes.
Damage damage_of(Internet& internet, const SetRouter& change) {
    Network& network = internet.network();
    network.apply(change);
    Damage damage;
    for (int round = 0; round < 4 * 70; ++round) {
        std::vector<std::pair<Stream, std::uint32_t>> packets;
        for (const Stream& stream : network.world().sending) {
            packets.emplace_back(stream, network.emit(stream));
        }
        network.run_for(std::chrono::milliseconds(250));
        for (const auto& [stream, serial] : packets) {
            Journey journey = network.collect(serial);
            for (const auto& [group, host] : network.world().members | std::views::keys) {
                if (host != stream.source) {
                    damage.lost += journey.copies[host] == 0 ? 1 : 0;
                    damage.doubled += journey.copies[host] > 1 ? 1 : 0;
                }
            }
        }
    }
    return damage;
}

void start_streams(Internet& internet, Random& random) {
    for (const Blueprint::Domain& domain : internet.blueprint().domains) {
        internet.add_sender(random.pick(domain.lans), standing_group);
        for (const LinkIndex lan : domain.lans) {
            internet.set_member(lan, standing_group, true);
        }
    }
    internet.run_for(Internet::settling_time);
}

/// Restarts the control plane of each border router in turn, or with none, of each router. At times
/// the simulator restarts a gateway with it, and that is allowed to cost packets.
Faults restart_each(const Shape& shape, std::uint64_t seed) {
    Random random(seed, Purpose::topology);
    bool has_lost_gateway = false;
    Internet internet(draw(shape, random).value(), seed, [&](const std::string& line) {
        has_lost_gateway = has_lost_gateway || line.ends_with("the gateway restarts too");
    });
    const Blueprint& blueprint = internet.blueprint();
    start_streams(internet, random);
    Faults faults = internet.check();
    for (RouterIndex router = 0; router < blueprint.topology.routers.size(); ++router) {
        if (!blueprint.child_of.empty() && !blueprint.child_of.contains(router)) {
            continue;
        }
        const auto [lost, doubled] = damage_of(internet, {router, RouterAction::restart});
        if (!std::exchange(has_lost_gateway, false) && lost + doubled != 0) {
            faults.push_back(fmt::format("{}: {} lost, {} doubled",
                                         blueprint.topology.routers[router], lost, doubled));
        }
    }
    return faults;
}

TEST(Restarts, NoRouterOfAMospfDomainCostsAPacket) {
    EXPECT_THAT(restart_each({.domains = {{ProtocolKind::mospf}}}, 1), ::testing::IsEmpty());
}

TEST(Restarts, AnInheritedMospfRouteFollowsAFailureAtOnce) {
    Random random(1, Purpose::topology);
    Internet internet(draw({.domains = {{ProtocolKind::mospf}}}, random).value(), 1);
    start_streams(internet, random);
    const Topology& topology = internet.blueprint().topology;
    for (const LinkIndex link : internet.blueprint().domain_of | std::views::keys) {
        const std::vector<End>& ends = topology.links[link].ends;
        if (ends.size() != 2) {
            continue;
        }
        for (const End& end : ends) {
            internet.network().apply(SetRouter{end.router, RouterAction::restart});
            internet.run_for(std::chrono::seconds(6));
        }
        internet.network().apply(SetLink{link, LinkState::down});
        internet.run_for(std::chrono::seconds(6));
        EXPECT_THAT(internet.check(), ::testing::IsEmpty()) << link;
        internet.network().apply(SetLink{link, LinkState::up});
        internet.run_for(std::chrono::minutes(2));
    }
}

TEST(Restarts, AStandbyThatBootsDoublesNothingOnAStaticLan) {
    for (const ProtocolKind above : {ProtocolKind::dvmrp, ProtocolKind::mospf}) {
        Random random(1, Purpose::topology);
        Internet internet(draw(pair_shape({above, ProtocolKind::static_rpf}, 1), random).value(),
                          1);
        start_streams(internet, random);
        const RouterIndex forwarder = internet.forwarders(1).at(0);
        for (const RouterIndex router : internet.blueprint().child_of | std::views::keys) {
            if (router != forwarder) {
                internet.network().apply(SetRouter{router, RouterAction::crash});
                internet.run_for(Internet::settling_time);
                EXPECT_EQ(damage_of(internet, {router, RouterAction::boot}).doubled, 0);
            }
        }
    }
}

TEST(Restarts, NoBorderRouterCostsOrDoublesAPacket) {
    const auto pairs = protocol_pairs();
    for (std::size_t seed = 0; seed < pairs.size(); seed += test::sanitized ? 5 : 1) {
        EXPECT_THAT(restart_each(pair_shape(pairs[seed], seed), seed), ::testing::IsEmpty())
            << seed;
    }
}

}  // namespace
}  // namespace ramify::sim::hierarchy
