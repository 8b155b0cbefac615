#include "controlplane/sim/data_plane.hpp"

#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include "controlplane/sim/scenario.hpp"

namespace ramify::sim {
namespace {

using namespace std::chrono_literals;
using testing::ElementsAre;
using testing::IsEmpty;

class DataPlaneModel : public testing::Test {
protected:
    DataPlaneModel() {
        for (const std::string name : {"in", "out"}) {
            plane.set_port(name, {});
            plane.apply({Operation::put, Interface{.name = name, .link = PortLink{name}}});
        }
    }

    void route(std::vector<Output> outputs) {
        plane.apply({Operation::put, Mroute{.key = MrouteKey::of(flow),
                                            .input = "in",
                                            .outputs = std::move(outputs),
                                            .idle_timeout = 10s}});
    }
    void send(std::uint32_t serial, const std::string& port = "in") {
        plane.receive(port, data_frame(flow, 9, serial));
    }
    /// What has happened since the last call, and in the next `time`.
    std::vector<std::string> after(Duration time) {
        scheduler.advance_to(scheduler.now() + time);
        return std::exchange(events, {});
    }
    std::function<void(Flow)> record(const std::string& event) {
        return [this, event](Flow) { events.push_back(event); };
    }

    Flow flow{address_on(0, most_ends), first_group};
    std::vector<std::string> events;
    control::Scheduler scheduler;
    DataPlane plane{
        scheduler,
        {.send =
             [this](const std::string&, const std::string& output, const Octets& frame) {
                 events.push_back(output + std::to_string(FrameView(frame).serial()));
             },
         .miss = record("miss"),
         .unwanted = record("unwanted"),
         .idle = record("idle")}};
};

TEST_F(DataPlaneModel, PacketsWaitBrieflyForARouteAndLeaveInOrder) {
    send(1);
    EXPECT_THAT(after(2s), ElementsAre("miss"));
    send(2);
    send(3, "out");
    send(4);
    EXPECT_THAT(after(1s), ElementsAre("miss"));
    route({{"out"}});
    EXPECT_THAT(after(0s), ElementsAre("out2", "out4"));
}

TEST_F(DataPlaneModel, ASharedTreeHoldsPacketsFromOutsideUntilItGrows) {
    Mroute tree{.key = {{}, Prefix(flow.group.address(), 32)},
                .accept = Accept::io_set,
                .outputs = {{"out"}},
                .others_miss = true};
    plane.apply({Operation::put, tree});
    send(1);
    send(2, "out");
    send(3);
    plane.apply({Operation::put, tree});
    EXPECT_THAT(after(1s), ElementsAre("miss", "unwanted"));
    EXPECT_EQ(plane.missed_on(flow), "in");
    tree.outputs.push_back({"in"});
    plane.apply({Operation::put, tree});
    EXPECT_THAT(after(0s), ElementsAre("out1", "out3"));
}

TEST_F(DataPlaneModel, APolicerFillsInSimulatedTime) {
    plane.apply({Operation::put, Mroute{.key = MrouteKey::of(flow),
                                        .input = "in",
                                        .outputs = {{"out"}},
                                        .policer = Policer{1000, 1}}});
    send(1);
    send(2);
    EXPECT_THAT(after(1s), ElementsAre("out1"));
    send(3);
    EXPECT_THAT(after(0s), ElementsAre("out3"));
}

TEST_F(DataPlaneModel, UnwantedPacketsAreReportedOnceASecond) {
    route({});
    send(1, "out");
    EXPECT_THAT(after(0s), IsEmpty());
    send(2);
    send(3);
    EXPECT_THAT(after(1s), ElementsAre("unwanted"));
    send(4);
    EXPECT_THAT(after(0s), ElementsAre("unwanted"));
}

TEST_F(DataPlaneModel, OnlyAcceptedPacketsKeepARouteFromIdling) {
    route({{"out"}});
    after(9s);
    send(1);
    EXPECT_THAT(after(9s), ElementsAre("out1"));
    send(2, "out");
    route({});
    EXPECT_THAT(after(1s), ElementsAre("idle"));
}

}  // namespace
}  // namespace ramify::sim
