#include "dataplane/api/event_hub.hpp"

#include <map>

#include <gtest/gtest.h>

namespace ramify {
namespace {

using Tally = std::map<v1::Event::KindCase, std::uint64_t>;

class Hub : public testing::Test {
protected:
    std::unique_ptr<EventHub::Subscriber> join(std::initializer_list<EventKind> kinds) {
        auto subscriber = value_or_throw(hub.join());
        EventKinds wanted;
        for (const EventKind kind : kinds) {
            wanted.set(index_of(kind));
        }
        subscriber->subscribe(wanted);
        EXPECT_TRUE(subscriber->next({})->has_subscribed());
        return subscriber;
    }

    /// Takes all that is queued. Lost events count under their own kind.
    static Tally drain(EventHub::Subscriber& subscriber) {
        Tally tally;
        while (const auto event = subscriber.next({})) {
            tally[event->kind_case()] += event->has_lost() ? event->lost().count() : 1;
        }
        return tally;
    }

    Exchange exchange{1};
    EventHub hub{exchange};
};

TEST_F(Hub, ASlowSubscriberLosesOnlyTheFloodedKindIsToldAndSlowsNobody) {
    const auto slow = join({kind_of(Topic::miss), EventKind::link});
    const auto quick = join({kind_of(Topic::miss)});
    v1::Event event;
    event.mutable_miss();
    for (std::size_t i = 0; i < limits::queued_events + 7; ++i) {
        hub.publish(kind_of(Topic::miss), event);
        ASSERT_EQ(drain(*quick), (Tally{{v1::Event::kMiss, 1}}));
    }
    event.mutable_link();
    hub.publish(EventKind::link, event);
    EXPECT_EQ(drain(*slow), (Tally{{v1::Event::kMiss, limits::queued_events},
                                   {v1::Event::kLost, 7},
                                   {v1::Event::kLink, 1}}));
    EXPECT_EQ(drain(*quick), Tally{});
}

TEST_F(Hub, AMissOvertakesAFloodOfUnwantedFlowsWhoseLossIsNamed) {
    const auto subscriber = join({kind_of(Topic::miss), kind_of(Topic::unwanted)});
    v1::Event event;
    event.mutable_unwanted();
    for (std::size_t i = 0; i <= limits::queued_events; ++i) {
        hub.publish(kind_of(Topic::unwanted), event);
    }
    event.mutable_miss();
    hub.publish(kind_of(Topic::miss), event);
    const v1::Subscription lost = subscriber->next({})->lost().kinds();
    EXPECT_TRUE(lost.unwanted() && !lost.misses());
    EXPECT_TRUE(subscriber->next({})->has_miss());
    EXPECT_EQ(drain(*subscriber), (Tally{{v1::Event::kUnwanted, limits::queued_events}}));
}

TEST_F(Hub, TableChangesThatWaitBecomeOne) {
    const auto subscriber = join({EventKind::table_change});
    hub.publish({.interfaces = true});
    hub.publish({.rpf_routes = true});
    const auto both = subscriber->next({});
    EXPECT_TRUE(both->table_change().interfaces() && both->table_change().rpf_routes());
    EXPECT_EQ(subscriber->next({}), nullptr);
    hub.publish({.rpf_routes = true});
    EXPECT_FALSE(subscriber->next({})->table_change().interfaces());
}

TEST_F(Hub, LargePacketsFillAQueueByTheirBytes) {
    const EventKind kind = kind_of(topic_of(PuntClass::pim));
    const auto subscriber = join({kind});
    v1::Event event;
    event.mutable_packet()->set_frame(std::string(8192, 'x'));
    for (int round = 0; round < 2; ++round) {
        for (int i = 0; i < 600; ++i) {
            hub.publish(kind, event);
        }
        EXPECT_EQ(drain(*subscriber), (Tally{{v1::Event::kPacket, 512}, {v1::Event::kLost, 88}}));
    }
}

TEST_F(Hub, WorkersReportATopicOnlyWhileSomeoneWantsIt) {
    auto first = join({kind_of(Topic::miss)});
    auto second = join({kind_of(Topic::miss)});
    first.reset();
    EXPECT_TRUE(exchange.wants(Topic::miss));
    EXPECT_FALSE(exchange.wants(Topic::wrong_input));
    second.reset();
    EXPECT_FALSE(exchange.wants(Topic::miss));
}

}  // namespace
}  // namespace ramify
