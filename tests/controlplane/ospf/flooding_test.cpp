// Flooding, ageing, the router's own LSAs, and the database's limits.
#include "tests/controlplane/ospf/rig.hpp"

namespace ramify::control::ospf {
namespace {

/// Router 1 between two scripted neighbours.
class Flooding : public Lab {
public:
    void SetUp() override {
        line(1, {{1}});
        line(2, {{1}});
        start(1s);
        left.adjoin();
        right.adjoin();
        wait(10s);
        frames.clear();
    }

    std::int32_t sequence_of(const LsaKey& wanted) { return must(header(1, wanted)).sequence; }

    Peer left{*this, 2, 1};
    Peer right{*this, 3, 2};
    const Lsa sample = external_lsa(2, 0, 5);
    const LsaKey key = sample.header.key;
};

TEST_F(Flooding, ANewLsaGoesOnASecondOlderAndIsAcknowledgedLater) {
    left.flood({aged(sample, 7s)});
    ASSERT_EQ(updates(1, key), 1);
    EXPECT_EQ(sent<LsUpdate>(1)[0].lsas[0].header, aged(sample, 8s).header);
    EXPECT_EQ(acks(1, key), 0);
    wait(20s);
    EXPECT_EQ(acks(1, key), 1);
    EXPECT_EQ(updates(1, key), 1);
}

TEST_F(Flooding, ItIsSentAgainUntilThatInstanceIsAcknowledged) {
    right.acknowledges = false;
    left.flood({sample});
    right.send(LsAck{{external_lsa(2, 0, 4).header}});
    wait(11s);
    EXPECT_EQ(updates(1, key), 3);
    EXPECT_EQ(counted(1, counters::retransmitted), 2);
    right.send(LsAck{{sample.header}});
    wait(20s);
    EXPECT_EQ(updates(1, key), 3);
}

TEST_F(Flooding, RetransmissionsGoInBatchesThatAcknowledgmentsRelease) {
    right.acknowledges = false;
    for (unsigned index = 0; index < 3000; ++index) {
        left.post(update_of({external_lsa(2, index)}));
    }
    wait(9s);
    EXPECT_EQ(counted(1, counters::retransmitted), 1024);
    right.acknowledges = true;
    wait(2s);
    EXPECT_EQ(ospf(1).neighbors().at(1).unacknowledged, 0);
}

TEST_F(Flooding, AnLsaFromElsewhereSettlesARequestOnlyIfItIsAsNew) {
    right.send(right.next());
    right.negotiate();
    right.send(right.next({external_lsa(2, 0, 6).header}));
    left.flood({sample});
    wait(2s);
    EXPECT_EQ(neighbors(1), "2 full, 3 loading");
    left.flood({external_lsa(2, 0, 6)});
    EXPECT_EQ(neighbors(1), "2 full, 3 full");
    EXPECT_EQ(updates(1, key), 0);
}

TEST_F(Flooding, AMalformedLsaDoesNotHoldUpAnExchange) {
    const Lsa odd = lsa_of({LsaType::group, ip("10.0.0.1"), id_of(3)}, GroupLsa());
    right.send(right.next());
    right.negotiate();
    right.send(right.next({odd.header}));
    right.flood({odd});
    EXPECT_EQ(neighbors(1), "2 full, 3 full");
    EXPECT_EQ(acks(1, odd.header.key), 1);
}

TEST_F(Flooding, AFlushedLsaIsSentToANewNeighborAndNotDescribed) {
    left.acknowledges = false;
    right.flood({sample});
    wait(2s);
    right.flood({aged(sample, max_age)});
    right.send(right.next());
    frames.clear();
    right.adjoin();
    EXPECT_EQ(updates(1, key), 1);
    for (const Description& packet : sent<Description>(1)) {
        EXPECT_EQ(std::ranges::count(packet.headers, key, &LsaHeader::key), 0);
    }
}

TEST_F(Flooding, ADuplicateIsAnAcknowledgmentOrGetsOneAtOnce) {
    right.acknowledges = false;
    left.flood({sample});
    wait(1s);
    frames.clear();
    right.flood({sample});
    wait(20s);
    EXPECT_EQ(updates(1, key) + acks(1, key), 0);
    right.flood({sample});
    EXPECT_EQ(acks(1, key), 1);
}

TEST_F(Flooding, AnOlderInstanceIsAnsweredWithTheNewerOnceASecond) {
    left.flood({sample});
    wait(2s);
    frames.clear();
    left.flood({external_lsa(2, 0, 4)});
    left.flood({external_lsa(2, 0, 4)});
    wait(20s);
    EXPECT_EQ(updates(1, key), 1);
    EXPECT_EQ(acks(1, key), 0);
    EXPECT_EQ(sequence_of(key), 5);
}

TEST_F(Flooding, AnInstanceThatComesTooSoonIsNotTaken) {
    left.flood({sample});
    left.flood({external_lsa(2, 0, 6)});
    wait(1s);
    EXPECT_EQ(counted(1, counters::too_soon), 1);
    EXPECT_EQ(acks(1, key), 1);
    EXPECT_EQ(sequence_of(key), 5);
    left.flood({external_lsa(2, 0, 6)});
    EXPECT_EQ(sequence_of(key), 6);
}

TEST_F(Flooding, ABadLsaDoesNotSpoilItsPacket) {
    Lsa damaged = external_lsa(2, 1);
    damaged.octets.back() ^= 1U;
    left.flood({damaged, lsa_of({LsaType{7}}, GroupLsa()),
                lsa_of({LsaType::group, ip("10.0.0.1"), id_of(2)}, GroupLsa()), sample});
    wait(1s);
    EXPECT_EQ(counted(1, counters::lsa_bad_checksum), 1);
    EXPECT_EQ(counted(1, counters::lsa_unwanted), 1);
    EXPECT_EQ(counted(1, counters::lsa_malformed), 1);
    EXPECT_EQ(acks(1, damaged.header.key), 0);
    EXPECT_EQ(ospf(1).database_size(), 2);
    EXPECT_EQ(sequence_of(key), 5);
}

TEST_F(Flooding, AnLsaAgesOutIsFloodedAndGoesOnceItIsAcknowledged) {
    left.flood({aged(sample, 3500s)});
    wait(99s);
    EXPECT_EQ(must(header(1, key)).age, 3599);
    frames.clear();
    right.acknowledges = false;
    wait(2s);
    EXPECT_EQ(updates(1, key), 2);
    EXPECT_EQ(must(header(1, key)).age, 3600);
    right.acknowledges = true;
    wait(5s);
    EXPECT_FALSE(header(1, key));
}

TEST_F(Flooding, TheFlushOfAnUnknownLsaIsOnlyAcknowledged) {
    left.flood({aged(sample, max_age)});
    EXPECT_EQ(acks(1, key), 1);
    EXPECT_EQ(updates(1, key), 0);
    EXPECT_FALSE(header(1, key));
}

TEST_F(Flooding, AFlushedLsaStaysDuringAnExchange) {
    left.flood({sample});
    right.send(right.next());
    right.negotiate();
    wait(2s);
    left.flood({aged(sample, max_age)});
    wait(60s);
    EXPECT_TRUE(header(1, key));
    right.send(right.next());
    EXPECT_EQ(neighbors(1), "2 full, 3 full");
    EXPECT_FALSE(header(1, key));
}

TEST_F(Flooding, ANeighborThatIsStuckHoldsAFlushedLsaForAnHourAtMost) {
    const auto flush_and_watch = [&] {
        left.flood({sample});
        wait(2s);
        left.flood({aged(sample, max_age)});
        wait(3599s);
        EXPECT_TRUE(header(1, key));
        wait(1s);
        EXPECT_FALSE(header(1, key));
        frames.clear();
        wait(10s);
        EXPECT_EQ(updates(1, key), 0);
    };
    right.acknowledges = false;
    flush_and_watch();
    right.send(right.next());
    right.negotiate();
    flush_and_watch();
    right.acknowledges = true;
    flush_and_watch();
    EXPECT_EQ(neighbors(1), "2 full, 3 exchange");
}

TEST_F(Flooding, AQueueHoldsNothingThatHasLeftTheDatabase) {
    std::vector<Lsa> lsas;
    std::vector<Lsa> flushed;
    LsRequest request;
    for (unsigned index = 0; index < 1500; ++index) {
        request.keys.push_back(lsas.emplace_back(external_lsa(2, index)).header.key);
        flushed.push_back(aged(lsas.back(), max_age));
    }
    set_link(1, 2, false);
    left.flood(lsas);
    wait(2s);
    frames.clear();
    left.post(request);
    left.flood(flushed);
    wait(2s);
    EXPECT_THAT(held(1, LsaType::external), IsEmpty());
    EXPECT_EQ(updates(1, request.keys.back()), 0);
}

TEST_F(Flooding, AStreamOfDuplicatesDoesNotSilenceTheInterface) {
    left.flood({sample});
    const Lsa news = external_lsa(3, 1);
    for (unsigned step = 0; step < 1000; ++step) {
        left.post(update_of({sample}));
        left.post(update_of({sample}));
        if (step == 500) {
            right.post(update_of({news}));
        }
        wait(1ms);
    }
    EXPECT_EQ(updates(1, news.header.key), 1);
}

TEST_F(Flooding, OwnLsasAreRefreshedWithinHalfAnHourWithNoNewCalculation) {
    const std::int32_t before = sequence_of(router_key(1));
    const auto view = ospf(1).view();
    wait(1400s);
    EXPECT_EQ(sequence_of(router_key(1)), before);
    wait(400s);
    EXPECT_EQ(sequence_of(router_key(1)), before + 1);
    EXPECT_EQ(ospf(1).view(), view);
}

TEST_F(Flooding, OwnLsasChangeOnceInMinLsInterval) {
    const LsaKey own = group_lsa(1, 0).header.key;
    for (unsigned step = 0; step < 49; ++step) {
        set_member(1, 0, step == 0 || step % 2 == 1);
        wait(100ms);
    }
    EXPECT_EQ(updates(1, own), 2);
    EXPECT_LT(must(header(1, own)).age, 3600);
    wait(200ms);
    EXPECT_EQ(updates(1, own), 4);
    EXPECT_FALSE(header(1, own));
}

TEST_F(Flooding, GroupLsasKeepToTheirRate) {
    config(1).group_lsa_rate = 100;
    for (unsigned group = 0; group < 500; ++group) {
        set_member(1, group);
    }
    wait(2s);
    EXPECT_NEAR(held(1, LsaType::group).size(), 210, 1);
    wait(3s);
    EXPECT_EQ(held(1, LsaType::group).size(), 500);
}

TEST_F(Flooding, ANewerCopyOfAnOwnLsaIsOutbidAndATwinIsReported) {
    for (const std::int32_t sequence : {100, 200, 300}) {
        EXPECT_EQ(counted(1, counters::duplicate_router_id), 0);
        left.flood({lsa_of(router_key(1), RouterLsa(), sequence)});
        wait(6s);
        EXPECT_EQ(sequence_of(router_key(1)), sequence + 1);
    }
    EXPECT_EQ(counted(1, counters::duplicate_router_id), 1);
    left.flood({aged(*held(1, LsaType::router).at(0).lsa, max_age)});
    wait(6s);
    EXPECT_EQ(sequence_of(router_key(1)), 302);
}

TEST_F(Flooding, ANetworkLsaOfAnEarlierRouterIdIsFlushed) {
    const LsaKey old{LsaType::network, address_of(1, 1), id_of(99)};
    left.flood({lsa_of(old, NetworkLsa{subnet_of(1), {id_of(99), id_of(2)}})});
    wait(1s);
    EXPECT_EQ(sent<LsUpdate>(1).back().lsas.at(0).header.age, 3600);
    EXPECT_FALSE(header(1, old));
}

TEST_F(Flooding, AnInheritedLsaLeavesNoTraceOnceItIsGone) {
    const Lsa old = lsa_of(group_lsa(1, 0).header.key, GroupLsa(), 77);
    left.flood({aged(old, 3599s)});
    wait(2s);
    set_member(1, 0);
    wait(1s);
    EXPECT_EQ(sequence_of(old.header.key), first_sequence);
}

TEST_F(Flooding, TheLastSequenceNumberIsFlushedBeforeTheFirstFollows) {
    left.flood({lsa_of(router_key(1), RouterLsa(), max_sequence - 1)});
    wait(6s);
    EXPECT_EQ(sequence_of(router_key(1)), max_sequence);
    right.acknowledges = false;
    lan(3, {{1}});
    set_link(1, 3, true);
    wait(60s);
    EXPECT_EQ(sequence_of(router_key(1)), max_sequence);
    EXPECT_EQ(must(header(1, router_key(1))).age, 3600);
    right.acknowledges = true;
    wait(11s);
    EXPECT_EQ(sequence_of(router_key(1)), first_sequence);
    EXPECT_EQ(std::get<RouterLsa>(held(1, LsaType::router).at(0).lsa->body).links.size(), 5);
}

TEST_F(Flooding, AWrappingLsaIsNeitherAnsweredNorReplaced) {
    right.acknowledges = false;
    left.flood({external_lsa(2, 0, max_sequence)});
    wait(2s);
    left.flood({aged(external_lsa(2, 0, max_sequence), max_age)});
    wait(2s);
    frames.clear();
    left.flood({external_lsa(2, 0)});
    wait(1s);
    EXPECT_EQ(updates(1, key) + acks(1, key), 0);
    EXPECT_EQ(sequence_of(key), max_sequence);
}

TEST_F(Flooding, GroupLsasGoOnlyToNeighborsWithTheMcBit) {
    set_member(1, 0);
    right.send(right.next());
    right.hello.options = option::external;
    wait(1s);
    frames.clear();
    right.adjoin();
    ASSERT_EQ(neighbors(1), "2 full, 3 full");
    const auto groups_described = [&] {
        std::size_t count = 0;
        for (const Description& packet : sent<Description>(1)) {
            count += std::ranges::count(packet.headers, LsaType::group,
                                        [](const LsaHeader& each) { return each.key.type; });
        }
        return count;
    };
    EXPECT_EQ(groups_described(), 0);

    right.acknowledges = false;
    left.flood({group_lsa(2, 1), sample});
    set_member(1, 0, false);
    wait(20s);
    EXPECT_EQ(updates(1, group_lsa(2, 1).header.key), 0);
    EXPECT_EQ(updates(1, group_lsa(1, 0).header.key), 1);  // To the left.
    EXPECT_GT(updates(1, key), 1);

    left.send(left.next());
    left.adjoin();
    EXPECT_EQ(groups_described(), 1);
}

TEST_F(Flooding, ChangesOfGroupsAreSignalledAndCauseNoCalculation) {
    std::vector<std::size_t> sizes;
    ospf(1).group_changed.connect([&](AreaId, Group, RouterId, std::span<const Vertex> vertices) {
        sizes.push_back(vertices.size());
    });
    const auto view = ospf(1).view();
    const Lsa first = group_lsa(2, 0);
    const Lsa refreshed = lsa_of(first.header.key, first.body, 1);
    for (const Lsa& each : {first, refreshed, aged(refreshed, max_age)}) {
        left.flood({each});
        wait(2s);
    }
    EXPECT_THAT(sizes, ElementsAre(1, 0));
    EXPECT_EQ(ospf(1).view(), view);
}

TEST_F(Flooding, AFullDatabaseKeepsRoomForTheTopology) {
    config(1).max_lsas = 32;
    for (unsigned index = 0; index < 40; ++index) {
        left.flood({external_lsa(2, index)});
    }
    wait(2s);
    EXPECT_EQ(ospf(1).database_size(), 30);
    EXPECT_EQ(counted(1, counters::lsa_limit), 11);
    EXPECT_EQ(acks(1, external_lsa(2, 39).header.key), 0);
    left.flood({sample});
    EXPECT_EQ(sequence_of(key), 5);
    for (unsigned router = 2; router < 9; ++router) {
        left.flood({lsa_of(router_key(router), RouterLsa())});
    }
    EXPECT_EQ(ospf(1).database_size(), 32);
}

TEST_F(Flooding, OwnLsasWaitForRoom) {
    config(1).max_lsas = 32;
    for (unsigned group = 0; group < 40; ++group) {
        set_member(1, group);
    }
    wait(1s);
    EXPECT_EQ(ospf(1).database_size(), 30);
    EXPECT_THAT(at(1).logged.back(), HasSubstr("raise ospf.max_lsas"));
    for (unsigned group = 0; group < 20; ++group) {
        set_member(1, group, false);
    }
    wait(20s);
    EXPECT_EQ(held(1, LsaType::group).size(), 20);
}

TEST_F(Flooding, LongLsasFillTheDatabaseSooner) {
    config(1).max_lsas = 100;
    set_link(1, 2, false);
    const auto flood_all = [&](std::size_t links, std::int32_t sequence,
                               std::chrono::seconds age = 0s) {
        const RouterLsa body{.links = std::vector(links, RouterLink{RouterLink::Type::stub})};
        for (unsigned router = 10; router < 30; ++router) {
            left.flood({aged(lsa_of(router_key(router), body, sequence), age)});
        }
        wait(2s);
        return counted(1, counters::lsa_limit);
    };
    EXPECT_EQ(flood_all(1, 1), 0);
    EXPECT_EQ(flood_all(5400, 2), 4);  // 16 of them are a mebibyte.
    EXPECT_EQ(flood_all(1, 3), 4);
    EXPECT_EQ(flood_all(5400, 4), 8);
    const std::uint64_t refused = flood_all(5400, 4, max_age);
    EXPECT_EQ(flood_all(5400, 5), refused + 4);
}

}  // namespace
}  // namespace ramify::control::ospf
