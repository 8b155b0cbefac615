#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include "controlplane/sim/maps.hpp"
#include "controlplane/sim/network.hpp"

namespace ramify::sim {
namespace {

using namespace std::chrono_literals;
using testing::ElementsAre;
using Names = std::vector<std::string>;

/// A network with a host on each router's stub LAN.
class Routed {
public:
    explicit Routed(const Topology& topology, Ties ties = Ties::symmetric, std::uint64_t seed = 1)
        : network(topology, std::vector<RouterSetup>(topology.routers.size()), seed) {
        for (RouterIndex router = 0; router < topology.routers.size(); ++router) {
            hosts.push_back(
                &network.add_station(fmt::format("h{}", router), {topology.stub_of(router)}));
        }
        network.route(ties);
    }

    /// The routers that a real packet passes, and then "arrives" if it does.
    Names path(Station& from, Station& to) {
        const std::uint32_t serial = network.follow();
        reference::Datagram packet{.ttl = initial_ttl,
                                   .protocol = 17,
                                   .source = from.address(),
                                   .destination = to.address(),
                                   .data = Octets(12)};
        ByteWriter(packet.data).u16(1).u16(1).u16(12).u16(0).u32(serial);
        bool arrived = false;
        to.receive = [&](Bytes) { arrived = true; };
        from.send(packet.serialise());
        network.run_for(100ms);
        to.receive = nullptr;
        Names names;
        for (const Hop& hop : network.collect(serial).hops) {
            names.push_back(network.world().topology.routers[hop.router]);
        }
        if (arrived) {
            names.emplace_back("arrives");
        }
        return names;
    }
    Names path(std::size_t from, std::size_t to) { return path(*hosts[from], *hosts[to]); }

    /// How many pairs of hosts have a way back that is not their way there.
    std::size_t asymmetric_pairs() {
        std::size_t count = 0;
        for (std::size_t one = 0; one < hosts.size(); ++one) {
            for (std::size_t other = 0; other < one; ++other) {
                Names back = path(other, one);
                EXPECT_EQ(back.back(), "arrives");
                std::reverse(back.begin(), back.end() - 1);
                count += path(one, other) != back ? 1 : 0;
            }
        }
        return count;
    }

    Network network;
    std::vector<Station*> hosts;
};

TEST(UnicastRouting, CostsMayDifferByDirection) {
    Topology topology = ring(3);
    topology.links[0].ends[0].metric = 3;
    Routed routed(topology);
    EXPECT_THAT(routed.path(0, 1), ElementsAre("r0", "r2", "r1", "arrives"));
    EXPECT_THAT(routed.path(1, 0), ElementsAre("r1", "r0", "arrives"));
}

TEST(UnicastRouting, SymmetricTiesGiveTheSameWayBack) {
    for (std::uint64_t seed = 1; seed <= 5; ++seed) {
        Random random(seed, Purpose::topology);
        EXPECT_EQ(Routed(random_topology(12, random), Ties::symmetric, seed).asymmetric_pairs(), 0);
        EXPECT_EQ(Routed(ring(6), Ties::symmetric, seed).asymmetric_pairs(), 0);
    }
}

TEST(UnicastRouting, TiesToTheLowestAddressMayNot) {
    Routed routed(ring(6), Ties::lowest_address);
    EXPECT_THAT(routed.path(1, 4), ElementsAre("r1", "r0", "r5", "r4", "arrives"));
    EXPECT_THAT(routed.path(4, 1), ElementsAre("r4", "r3", "r2", "r1", "arrives"));
}

TEST(UnicastRouting, RoutesFollowAFailureWhenTheyAreToldTo) {
    Routed routed(ring(4));
    routed.network.apply(SetLink{0, LinkState::down});
    EXPECT_THAT(routed.path(0, 1), testing::IsEmpty());
    routed.network.route(Ties::symmetric);
    EXPECT_THAT(routed.path(0, 1), ElementsAre("r0", "r3", "r2", "r1", "arrives"));

    routed.network.apply(SetRouter{2, RouterAction::crash});
    routed.network.route(Ties::symmetric);
    EXPECT_EQ(routed.network.router(0)->data_plane().route_to(routed.hosts[1]->address()), nullptr);
    routed.network.apply(SetRouter{2, RouterAction::boot});
    routed.network.route(Ties::symmetric);
    EXPECT_THAT(routed.path(0, 2), ElementsAre("r0", "r3", "r2", "arrives"));
}

TEST(UnicastRouting, ARouteByHandOutlastsNewRoutesAndABoot) {
    Routed routed(ring(3));
    routed.network.pin_route(0, subnet_of(link_of(routed.hosts[1]->address())),
                             {2, address_on(2, 0)});
    routed.network.route(Ties::symmetric);
    routed.network.apply(SetRouter{0, RouterAction::boot});
    EXPECT_THAT(routed.path(0, 1), ElementsAre("r0", "r2", "r1", "arrives"));
}

TEST(UnicastRouting, AHostOnTwoLinksSendsOnTheOneThatItsRouteNames) {
    const Topology topology = line(3);
    Routed routed(topology);
    Station& both = routed.network.add_station("both", {topology.stub_of(0), topology.stub_of(2)});
    Station& middle = *routed.hosts[1];
    EXPECT_THAT(routed.path(both, middle), ElementsAre("r0", "r1", "arrives"));
    both.pin_route({middle.address(), 32},
                   {topology.stub_of(2), address_on(topology.stub_of(2), 0)});
    EXPECT_THAT(routed.path(both, middle), ElementsAre("r2", "r1", "arrives"));
    EXPECT_THAT(routed.path(middle, both), ElementsAre("r1", "r0", "arrives"));
}

}  // namespace
}  // namespace ramify::sim
