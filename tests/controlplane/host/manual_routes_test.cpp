#include "tests/controlplane/host/mirror_fixture.hpp"

namespace ramify::control::host {
namespace {

class ManualRoutesTest : public MirrorTest {
protected:
    void SetUp() override {
        MirrorTest::SetUp();
        settle();
    }

    /// As a new data plane does.
    void make_twins() {
        add_link("a");
        add_link("b");
        twins_ = {twin("a", {"10.0.1.1/24"}), twin("b", {"10.0.2.1/24"})};
        mirror_->set_twins(twins_);
    }
};

TEST_F(ManualRoutesTest, TheyComeBackOverNewTwinsWhetherOrNotTheLossWasSeen) {
    ip("route add default via 10.0.1.2 metric 7\n"
       "route add 20.1.0.0/16 dev b\n"
       "route add 20.2.0.0/16 nexthop via 10.0.1.2 nexthop via 10.0.2.2\n"
       "route add 20.3.0.0/16 via 10.0.1.2 proto bird");
    for (const bool is_seen : {true, false}) {
        settle();
        ip("link del dev a\nlink del dev b");
        if (is_seen) {
            EXPECT_EQ(route("0.0.0.0/0"), "none");
        }
        make_twins();
        EXPECT_EQ(route("0.0.0.0/0"), "a:10.0.1.2");
        EXPECT_EQ(output_of("ip route show default"), "default via 10.0.1.2 dev a metric 7 \n");
        EXPECT_EQ(route("20.1.0.0/16"), "b");
        EXPECT_EQ(route("20.2.0.0/16"), "a:10.0.1.2 b:10.0.2.2");
        EXPECT_EQ(route("20.3.0.0/16"), "none");
    }
}

TEST_F(ManualRoutesTest, ThoseThatWentInAnyOtherWayStayAway) {
    ip("route add 20.1.0.0/16 via 10.0.1.2\nroute add 20.2.0.0/16 via 10.0.2.2");
    settle();
    ip("route del 20.1.0.0/16\nlink set dev b down\nlink set dev b up");
    settle();
    ip("route add 20.3.0.0/16 via 10.0.1.2");
    settle();
    ip("link del dev a");
    mirror_->set_twins({twins_[1]});
    settle();
    ip("link del dev b");
    make_twins();
    for (const char* prefix : {"20.1.0.0/16", "20.2.0.0/16", "20.3.0.0/16"}) {
        EXPECT_EQ(route(prefix), "none") << prefix;
    }
}

}  // namespace
}  // namespace ramify::control::host
