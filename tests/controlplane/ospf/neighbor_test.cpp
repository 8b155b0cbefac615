// Hellos, the election, the database exchange, and authentication between routers.
#include "common/wire.hpp"
#include "controlplane/ospf/datagram.hpp"
#include "controlplane/ospf/election.hpp"
#include "tests/controlplane/ospf/rig.hpp"

namespace ramify::control::ospf {
namespace {

using Hellos = Lab;

TEST_F(Hellos, SayTheSettingsAtEachInterval) {
    lan(1, {{1}});
    settings(1, 1).priority = 7;
    start(100s);
    EXPECT_EQ(sent<Hello>(1).front(), (Hello{ip("255.255.255.0"), 10, usual_options, 7, 40}));
    EXPECT_THAT(sent<Hello>(1).size(), ::testing::AllOf(::testing::Ge(11), ::testing::Le(13)));
    const Ipv4Packet first = Ipv4Packet::parse(frames.front().octets).value();
    EXPECT_EQ(first.destination, ip("224.0.0.5"));
    EXPECT_EQ(first.ttl, 1);
}

TEST_F(Hellos, EachMismatchIsRefusedByName) {
    lan(1, {{1}});
    start(1s);
    const std::vector<std::pair<Counter, void (*)(Peer&)>> faults{
        {counters::area_mismatch, [](Peer& peer) { peer.area = {1}; }},
        {counters::mask_mismatch, [](Peer& peer) { peer.hello.mask = ip("255.255.0.0"); }},
        {counters::hello_interval_mismatch, [](Peer& peer) { peer.hello.hello_interval = 9; }},
        {counters::dead_interval_mismatch, [](Peer& peer) { peer.hello.dead_interval = 41; }},
        {counters::stub_mismatch, [](Peer& peer) { peer.hello.options = option::multicast; }},
        {counters::off_link, [](Peer& peer) { peer.source = ip("10.0.2.2"); }},
        {counters::from_self, [](Peer& peer) { peer.source = ip("10.0.1.1"); }},
        {counters::duplicate_router_id, [](Peer& peer) { peer.id = id_of(1); }},
        {counters::malformed, [](Peer& peer) { peer.id = {}; }},
        {counters::wrong_destination, [](Peer& peer) { peer.destination = ip("224.0.0.1"); }},
        {counters::authentication_mismatch, [](Peer& peer) { peer.keys = {{1, {}, "secret"}}; }},
    };
    for (const auto& [counter, spoil] : faults) {
        Peer peer(*this, 2, 1);
        spoil(peer);
        peer.greet();
        EXPECT_EQ(counted(1, counter), 1) << counter.name;
        EXPECT_THAT(at(1).logged.back(), HasSubstr(std::string(counter.name)));
        EXPECT_EQ(neighbors(1), "") << counter.name;
    }
    Peer(*this, 2, 1).greet();
    EXPECT_EQ(neighbors(1), "2 two-way");
}

TEST_F(Hellos, NeedASoundIpHeaderAndAGroupThatTheRouterIsIn) {
    lan(1, {{1}});
    start(1s);
    Peer peer(*this, 2, 1);
    peer.destination = all_d_routers;
    peer.send(peer.hello);
    Octets damaged = frames.back().octets;
    damaged.at(19) = 5;  // Now for 224.0.0.5.
    ospf(1).receive(link(1, 1), damaged);
    EXPECT_EQ(counted(1, counters::bad_checksum), 1);
    EXPECT_EQ(neighbors(1), "");
}

TEST_F(Hellos, ANeighborFallsBackWhenItForgetsUsAndGoesWhenItIsSilent) {
    line(1, {{1}});
    start(1s);
    {
        Peer peer(*this, 2, 1);
        peer.adjoin();
        EXPECT_EQ(neighbors(1), "2 full");
        peer.hello.neighbors.clear();
        peer.greet();
    }
    wait(39s);
    EXPECT_EQ(neighbors(1), "2 init");
    wait(1s);
    EXPECT_EQ(neighbors(1), "");
}

TEST_F(Hellos, APassiveInterfaceIsAdvertisedButNeitherSpeaksNorHears) {
    line(1, {{1}, {2}});
    lan(2, {{1, 5}});
    settings(1, 2).passive = true;
    start();
    EXPECT_EQ(std::ranges::count(frames, 2U, &Frame::network), 0);
    EXPECT_EQ(route(2, 2), "intra-area 6 via 1");
    Peer(*this, 3, 2).greet();
    EXPECT_EQ(counted(1, counters::not_running), 1);
}

TEST_F(Hellos, AGoodbyeEndsTheAdjacencyAtOnce) {
    line(1, {{1}, {2}});
    lan(2, {{1}});
    start();
    ospf(1).shut_down();
    wait(100ms);
    EXPECT_EQ(route(2, 2), "none");
    frames.clear();
    wait(60s);
    EXPECT_EQ(std::ranges::count(frames, 1U, &Frame::sender), 0);
}

TEST_F(Hellos, APointToPointLinkKeepsItsFirstNeighbor) {
    line(1, {{1}, {2}});
    start();
    Peer(*this, 3, 1).greet();
    EXPECT_EQ(counted(1, counters::network_mismatch), 1);
    EXPECT_EQ(neighbors(1), "2 full");
}

TEST_F(Hellos, ACrowdIsLimitedAndGetsFewAnswers) {
    lan(1, {{1}});
    at(1).entries[1].addresses = {{ip("10.0.1.1"), 16}};
    start(1s);
    frames.clear();
    Peer peer(*this, 2, 1);
    peer.hello.mask = ip("255.255.0.0");
    for (unsigned each = 2; each < 302; ++each) {
        peer.id = id_of(each);
        peer.source = Address(0x0a00'0200 + each);
        peer.post(peer.hello);
        wait(1ms);
    }
    EXPECT_EQ(ospf(1).neighbors().size(), 256);
    EXPECT_EQ(counted(1, counters::neighbor_limit), 44);
    EXPECT_LE(sent<Hello>(1).size(), 7);
}

TEST_F(Hellos, TheRouterIdIsTheHighestAddressUnlessItIsGiven) {
    lan(1, {{1}});
    lan(7, {{1}});
    config(1).router_id.reset();
    start();
    EXPECT_EQ(ospf(1).id(), RouterId{ip("10.0.7.1").bits()});
}

class Election : public Lab {
public:
    /// "3/2": the designated router and its backup, as that router sees them.
    std::string elected(unsigned router) {
        const InterfaceStatus status = ospf(router).interfaces().front();
        return fmt::format("{}/{}", status.dr.value_or(Address()).bits() & 0xffU,
                           status.backup.value_or(Address()).bits() & 0xffU);
    }
};

TEST_F(Election, WaitsThenGoesByPriorityThenById) {
    lan(1, {{1}, {2}, {3}, {4}, {5}});
    settings(2, 1).priority = 9;
    settings(5, 1).priority = 0;
    start(39s);
    EXPECT_EQ(ospf(2).interfaces().front().state, InterfaceState::waiting);
    wait(21s);
    for (unsigned router = 1; router <= 5; ++router) {
        EXPECT_EQ(elected(router), "2/4") << router;
        EXPECT_TRUE(agree(1, router));
    }
    EXPECT_EQ(neighbors(1), "2 full, 3 two-way, 4 full, 5 two-way");
    EXPECT_EQ(neighbors(4), "1 full, 2 full, 3 full, 5 full");
    ASSERT_EQ(held(1, LsaType::network).size(), 1);
    EXPECT_THAT(std::get<NetworkLsa>(held(1, LsaType::network)[0].lsa->body).routers,
                ElementsAre(id_of(2), id_of(1), id_of(3), id_of(4), id_of(5)));
}

TEST_F(Election, ALatecomerNeitherWaitsNorTakesOver) {
    lan(1, {{1}, {2}});
    start();
    lan(1, {{3}});
    settings(3, 1).priority = 255;
    start(1s);
    EXPECT_EQ(elected(3), "2/1");
    EXPECT_EQ(neighbors(3), "1 full, 2 full");
}

TEST_F(Election, TheBackupSucceeds) {
    lan(1, {{1}, {2}, {3}, {4}});
    lan(2, {{2}});
    start();
    halt(4);
    wait(60s);
    EXPECT_EQ(elected(1), "3/2");
    EXPECT_EQ(neighbors(1), "2 full, 3 full");
    EXPECT_EQ(route(1, 2), "intra-area 2 via 2");
}

TEST_F(Election, TheWinnerIsNotItsOwnBackupAndAPriorityOfZeroResigns) {
    const Address own = address_of(2, 1);
    EXPECT_EQ(elect({id_of(2), own, 1}, {}), (Elected{own, {}}));
    lan(1, {{1}, {2}, {3}});
    start();
    settings(3, 1).priority = 0;
    wait(30s);
    EXPECT_EQ(elected(1), "2/1");
}

TEST_F(Election, NobodyIsElectedIfAllHavePriorityZero) {
    lan(1, {{1}, {2}});
    settings(1, 1).priority = settings(2, 1).priority = 0;
    start();
    EXPECT_EQ(elected(1), "0/0");
    EXPECT_EQ(neighbors(1), "2 two-way");
}

TEST_F(Election, OfTwoJoinedHalvesOneGivesWayAndFlushesItsNetworkLsa) {
    lan(1, {{1}, {2}});
    start();
    lan(1, {{3}, {4}});
    drops = [](const Frame& frame, unsigned receiver) {
        return (frame.sender > 2) != (receiver > 2);
    };
    start();
    ASSERT_EQ(elected(3), "4/3");
    ASSERT_EQ(elected(1), "2/1");
    drops = nullptr;
    wait(60s);
    EXPECT_EQ(elected(1), "4/3");
    EXPECT_EQ(neighbors(1), "2 two-way, 3 full, 4 full");
    EXPECT_EQ(held(1, LsaType::network).size(), 1);
    EXPECT_TRUE(agree(1, 4));
}

TEST_F(Election, ADesignatedRouterWithoutTheMcBitIsReported) {
    lan(1, {{1}});
    start(1s);
    Peer peer(*this, 2, 1);
    peer.hello.options = option::external;
    peer.hello.priority = 1;
    peer.hello.dr = peer.source;
    peer.greet();
    wait(60s);
    EXPECT_EQ(elected(1), "2/1");
    EXPECT_EQ(counted(1, counters::dr_not_multicast), 1);
}

using Exchanging = Lab;

TEST_F(Exchanging, LargeDatabasesCrossBothWaysAtALimitedPace) {
    line(1, {{1}, {2}});
    add_externals(1, 20'000);
    add_externals(2, 5000);
    start(3s);
    EXPECT_EQ(neighbors(1), "2 full");
    EXPECT_EQ(ospf(2).database_size(), 25'002);
    wait(20s);
    EXPECT_TRUE(agree(1, 2));
    EXPECT_EQ(counted(1, counters::exchange_restarted), 0);

    std::map<Duration::rep, unsigned> by_tenth;
    for (const Frame& frame : frames) {
        by_tenth[frame.time.time_since_epoch() / 100ms] += frame.sender == 1 ? 1 : 0;
    }
    EXPECT_LE(std::ranges::max(by_tenth | std::views::values), 125);
}

TEST_F(Exchanging, SurvivesHeavyLoss) {
    lan(1, {{1}, {2}, {3}});
    add_externals(1, 400);
    add_externals(3, 300);
    for (unsigned seed = 1; seed <= 8; ++seed) {
        lose(0.3, seed);
        boot(1);
        boot(2);
        boot(3);
        wait(600s);
        EXPECT_EQ(neighbors(2), "1 full, 3 full") << seed;
        EXPECT_EQ(held(2, LsaType::external).size(), 700) << seed;
        EXPECT_TRUE(agree(1, 2) && agree(2, 3)) << seed;
    }
}

TEST_F(Exchanging, ALargerMtuIsRefusedUnlessItIsIgnored) {
    line(1, {{1}, {2}});
    at(2).entries[1].mtu = 9000;
    start();
    EXPECT_EQ(neighbors(1), "2 ex-start");
    EXPECT_GT(counted(1, counters::mtu_mismatch), 0);
    settings(1, 1).ignore_mtu = true;
    wait(6s);
    EXPECT_EQ(neighbors(1), "2 full");
}

TEST_F(Exchanging, WorksOverTheSmallestMtu) {
    line(1, {{1}, {2}});
    at(1).entries[1].mtu = at(2).entries[1].mtu = 68;
    add_externals(1, 100);
    start();
    EXPECT_EQ(held(2, LsaType::external).size(), 100);
    EXPECT_TRUE(agree(1, 2));
}

TEST_F(Exchanging, ADescriptionOutOfStepStartsItAgain) {
    line(1, {{1}});
    start(1s);
    Peer peer(*this, 2, 1);
    const std::vector<void (*)(Description&)> faults{
        [](Description& packet) { ++packet.sequence; },
        [](Description& packet) { packet.init = true; },
        [](Description& packet) { packet.master = false; },
        [](Description& packet) { packet.options = option::external; },
        [](Description& packet) { packet.headers = {{.key = {LsaType{7}}}}; },
    };
    for (std::size_t index = 0; index < faults.size(); ++index) {
        peer.negotiate();
        ASSERT_EQ(neighbors(1), "2 exchange");
        Description packet = peer.next();
        faults[index](packet);
        peer.send(packet);
        EXPECT_EQ(neighbors(1), "2 ex-start") << index;
        EXPECT_EQ(counted(1, counters::exchange_restarted), index + 1);
        EXPECT_TRUE(sent<Description>(1).back().init);
    }
    peer.adjoin();
    ASSERT_EQ(neighbors(1), "2 full");
    peer.send(peer.next());
    EXPECT_EQ(neighbors(1), "2 ex-start");
}

TEST_F(Exchanging, TheMasterRepeatsItsClaimUntilJustThatIsAnswered) {
    line(1, {{1}});
    start(1s);
    Peer peer(*this, 2, 1);
    peer.id = {1};
    peer.greet();
    wait(11s);
    ASSERT_EQ(sent<Description>(1).size(), 3);
    const std::uint32_t sequence = sent<Description>(1).back().sequence;
    peer.send(Description{.sequence = sequence - 1});
    EXPECT_EQ(neighbors(1), "1 ex-start");
    peer.send(Description{.sequence = sequence});
    peer.send(Description{.sequence = sequence});
    peer.send(Description{.sequence = sequence + 1});
    EXPECT_EQ(neighbors(1), "1 full");
    EXPECT_EQ(sent<Description>(1).size(), 4);
}

TEST_F(Exchanging, TheSlaveRepeatsItselfOnlyWhenTheMasterDoes) {
    line(1, {{1}});
    start(1s);
    Peer peer(*this, 2, 1);
    peer.negotiate();
    frames.clear();
    const Description last = peer.next();
    peer.send(last);
    wait(30s);
    ASSERT_EQ(sent<Description>(1).size(), 1);
    peer.send(last);
    ASSERT_EQ(sent<Description>(1).size(), 2);
    EXPECT_EQ(sent<Description>(1)[0], sent<Description>(1)[1]);
    EXPECT_EQ(neighbors(1), "2 full");
}

TEST_F(Exchanging, AsksOnlyForWhatIsNewerUntilItComes) {
    line(1, {{1}});
    start(1s);
    Peer peer(*this, 2, 1);
    peer.negotiate();
    peer.flood({external_lsa(2, 0, 5), external_lsa(2, 1, 5), external_lsa(2, 2, 5)});
    const Lsa newer = external_lsa(2, 2, 6);
    peer.send(
        peer.next({external_lsa(2, 0, 4).header, external_lsa(2, 1, 5).header, newer.header}));
    EXPECT_EQ(neighbors(1), "2 loading");
    wait(6s);
    const LsRequest request{{newer.header.key}};
    EXPECT_THAT(sent<LsRequest>(1), ElementsAre(request, request));
    peer.flood({newer});
    EXPECT_EQ(neighbors(1), "2 full");
}

TEST_F(Exchanging, ABadRequestOrABadAnswerStartsItAgain) {
    line(1, {{1}});
    start(1s);
    Peer peer(*this, 2, 1);
    peer.adjoin();
    peer.flood({external_lsa(2, 0, 5)});
    peer.send(LsRequest{{router_key(9)}});
    EXPECT_EQ(neighbors(1), "2 ex-start");

    peer.negotiate();
    peer.send(peer.next({external_lsa(2, 0, 6).header}));
    peer.flood({external_lsa(2, 0, 5), external_lsa(2, 1)});
    EXPECT_EQ(neighbors(1), "2 ex-start");
    EXPECT_EQ(held(1, LsaType::external).size(), 1);
}

TEST_F(Exchanging, WaitsWhileTooManyRequestsAreOpen) {
    line(1, {{1}});
    start(1s);
    Peer peer(*this, 2, 1);
    peer.negotiate();
    std::vector<Lsa> described;
    const auto describe_a_thousand = [&] {
        std::vector<LsaHeader> headers(1000);
        for (LsaHeader& each : headers) {
            each = described.emplace_back(external_lsa(2, described.size())).header;
        }
        frames.clear();
        peer.send(peer.next(headers, true));
        return sent<Description>(1).size();
    };
    for (int round = 0; round < 4; ++round) {
        EXPECT_EQ(describe_a_thousand(), 1);
    }
    EXPECT_EQ(describe_a_thousand(), 0);
    peer.flood({described.begin(), described.begin() + 1000});
    wait(1s);
    EXPECT_EQ(sent<Description>(1).size(), 1);

    EXPECT_EQ(describe_a_thousand(), 0);
    describe_a_thousand();  // Out of turn.
    EXPECT_EQ(neighbors(1), "2 ex-start");
}

class Signing : public Lab {
public:
    const OspfKey old_key{1, OspfAlgorithm::md5, "old"};
    const OspfKey new_key{2, OspfAlgorithm::hmac_sha512, "new"};
};

TEST_F(Signing, AWrongKeyIsRefusedByName) {
    line(1, {{1}});
    settings(1, 1).keys = {old_key};
    start(1s);
    const std::vector<std::pair<Counter, std::vector<OspfKey>>> faults{
        {counters::authentication_mismatch, {}},
        {counters::unknown_key, {new_key}},
        {counters::bad_digest, {{1, OspfAlgorithm::md5, "odd"}}},
        {counters::bad_digest, {{1, OspfAlgorithm::hmac_sha1, "old"}}},
    };
    Peer peer(*this, 2, 1);
    for (const auto& [counter, keys] : faults) {
        const std::uint64_t before = counted(1, counter);
        peer.keys = keys;
        peer.greet();
        EXPECT_EQ(counted(1, counter), before + 1) << counter.name;
        EXPECT_EQ(neighbors(1), "");
    }
    peer.keys = {old_key};
    peer.adjoin();
    EXPECT_EQ(neighbors(1), "2 full");
}

TEST_F(Signing, AReplayedHelloDoesNoHarm) {
    line(1, {{1}, {2}});
    settings(1, 1).keys = settings(2, 1).keys = {new_key};
    start();
    const Frame first = *std::ranges::find(frames, 2U, &Frame::sender);
    ASSERT_THAT(must(first.as<Hello>()).neighbors, IsEmpty());
    ospf(1).receive(link(1, 1), first.octets);
    EXPECT_EQ(counted(1, counters::replayed), 1);
    EXPECT_EQ(neighbors(1), "2 full");
}

TEST_F(Signing, KeysRollOverOneRestartAtATime) {
    line(1, {{1}, {2}});
    add_externals(1, 200);  // Full packets, which must leave room for the digest.
    settings(1, 1).keys = settings(2, 1).keys = {old_key};
    start();
    for (const std::vector<OspfKey>& keys :
         {std::vector{old_key, new_key}, std::vector{new_key, old_key}, std::vector{new_key}}) {
        for (const unsigned router : {1U, 2U}) {
            settings(router, 1).keys = keys;
            boot(router);
            wait(1s);
            EXPECT_EQ(neighbors(1), "2 full");
            EXPECT_EQ(counted(3 - router, counters::replayed), 0);
        }
    }
    EXPECT_TRUE(std::ranges::all_of(frames, [](const Frame& each) { return !!each.packet(); }));
}

using Fragments = Lab;

TEST_F(Fragments, AreJoinedInAnyOrderAndRefusedIfTheyOverlapOrLag) {
    line(1, {{1}});
    start(1s);
    Core& core = *at(1).core;
    Reassembler reassembler(core);
    Octets payload(100);
    std::ranges::generate(payload, [next = 0]() mutable { return ++next; });
    const auto add = [&](std::size_t mtu, std::uint16_t identification, std::size_t index) {
        const Datagram datagram{ip("10.0.1.2"), all_spf_routers, payload};
        const Octets piece = datagram.to_ip_packets(mtu, identification).at(index);
        return reassembler.add(link(1, 1), Ipv4Packet::parse(piece).value());
    };
    EXPECT_FALSE(add(68, 1, 2) || add(68, 1, 0) || add(68, 1, 0));
    EXPECT_EQ(add(68, 1, 1), payload);

    EXPECT_FALSE(add(76, 2, 0) || add(68, 2, 1));
    EXPECT_EQ(counted(1, counters::bad_fragments), 1);

    for (std::uint16_t identification = 0; identification < 100; ++identification) {
        add(68, identification, 0);
    }
    EXPECT_EQ(counted(1, counters::bad_fragments), 1 + 100 - Reassembler::most_datagrams);
    wait(5s);
    EXPECT_EQ(counted(1, counters::bad_fragments), 1 + 100);
}

}  // namespace
}  // namespace ramify::control::ospf
