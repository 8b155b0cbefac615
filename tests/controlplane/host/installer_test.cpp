#include "tests/controlplane/host/mirror_fixture.hpp"

namespace ramify::control::host {
namespace {

using testing::HasSubstr;
using testing::IsEmpty;

class Installing : public MirrorTest {
protected:
    /// With no hops it discards.
    void put(std::string_view prefix, std::initializer_list<std::string_view> hops) {
        UnicastRoute made{*Prefix::parse(prefix), RouteAction::discard};
        for (const std::string_view hop : hops) {
            made.action = RouteAction::forward;
            made.next_hops.push_back(*NextHop::parse(hop));
        }
        mirror_->install(Operation::put, std::move(made));
    }

    void erase(std::string_view prefix) {
        mirror_->install(Operation::erase, {*Prefix::parse(prefix)});
    }

    std::string in_linux(const std::string& selector) {
        settle();
        return output_of("ip -N route show " + selector);
    }
};

TEST_F(Installing, RoutesOfEveryShapeReachLinuxAndTheDataPlane) {
    put("20.1.0.0/16", {"a:10.0.1.2"});
    put("20.2.0.0/16", {"a:10.0.1.2", "b:10.0.2.2"});
    put("20.3.0.0/16", {"b:192.0.2.1"});
    put("20.4.0.0/16", {});
    put("20.5.0.0/16", {"b"});
    put("20.6.0.0/16", {"a:10.0.1.2", "twinless:10.0.9.2"});
    put("20.7.0.0/16", {"twinless:10.0.9.2"});
    put("0.0.0.0/0", {"a:10.0.1.2"});
    EXPECT_EQ(in_linux("20.1.0.0/16"), "20.1.0.0/16 via 10.0.1.2 dev a proto 188 metric 110 \n");
    EXPECT_EQ(route("20.2.0.0/16"), "a:10.0.1.2 b:10.0.2.2");
    EXPECT_THAT(in_linux("20.3.0.0/16"), HasSubstr("onlink"));
    EXPECT_EQ(route("20.4.0.0/16"), "discard");
    EXPECT_EQ(route("20.5.0.0/16"), "b");
    EXPECT_EQ(route("20.6.0.0/16"), "a:10.0.1.2");
    EXPECT_EQ(route("20.7.0.0/16"), "none");
    EXPECT_EQ(route("0.0.0.0/0"), "a:10.0.1.2");

    put("20.1.0.0/16", {});
    put("20.4.0.0/16", {"b:10.0.2.2"});
    erase("20.2.0.0/16");
    EXPECT_EQ(route("20.1.0.0/16"), "discard");
    EXPECT_EQ(route("20.4.0.0/16"), "b:10.0.2.2");
    EXPECT_EQ(in_linux("20.2.0.0/16"), "");
    EXPECT_THAT(copy_.refusals, IsEmpty());
}

TEST_F(Installing, ARouteComesBackHoweverItWasLost) {
    const std::string prefix = "20.1.0.0/16";
    put(prefix, {"a:10.0.1.2"});
    settle();
    for (const char* loss : {"route del 20.1.0.0/16", "link set dev a down\nlink set dev a up",
                             "route replace 20.1.0.0/16 via 10.0.2.2 proto 188 metric 110"}) {
        ip(loss);
        EXPECT_TRUE(eventually([&] { return route(prefix) == "a:10.0.1.2"; })) << loss;
    }
    ip("link del dev a");
    settle();
    add_link("a");
    twins_[0] = twin("a", {"10.0.1.1/24"});
    mirror_->set_twins(twins_);
    EXPECT_EQ(route(prefix), "a:10.0.1.2");
}

TEST_F(Installing, ARefusalIsToldAndTriedAgainWhenALinkChanges) {
    ip("link set dev a down");
    put("20.1.0.0/16", {"b:10.0.2.2"});
    put("20.2.0.0/16", {"a:10.0.1.2"});
    put("20.3.0.0/16", {"b:10.0.2.2"});
    EXPECT_EQ(route("20.3.0.0/16"), "b:10.0.2.2");
    EXPECT_THAT(copy_.refusals, testing::Not(IsEmpty()));
    EXPECT_THAT(copy_.refusals, testing::Each("20.2.0.0/16: Network is unreachable"));
    ip("link set dev a up");
    EXPECT_TRUE(eventually([&] { return route("20.2.0.0/16") == "a:10.0.1.2"; }));
}

TEST_F(Installing, ANewRunKeepsTheOldRoutesUntilItSweeps) {
    for (const char* prefix : {"20.1.0.0/16", "20.2.0.0/16", "20.3.0.0/16", "20.4.0.0/16"}) {
        put(prefix, {"a:10.0.1.2"});
    }
    settle();
    start_mirror();
    const std::size_t updates = copy_.updates;
    put("20.1.0.0/16", {"a:10.0.1.2"});
    put("20.2.0.0/16", {"b:10.0.2.2"});
    erase("20.3.0.0/16");
    EXPECT_EQ(route("20.2.0.0/16"), "b:10.0.2.2");
    EXPECT_EQ(route("20.3.0.0/16"), "none");
    EXPECT_EQ(route("20.4.0.0/16"), "a:10.0.1.2");
    mirror_->sweep_installed();
    EXPECT_EQ(route("20.4.0.0/16"), "none");
    EXPECT_EQ(route("20.1.0.0/16"), "a:10.0.1.2");
    EXPECT_EQ(copy_.updates, updates + 3);
}

TEST_F(Installing, TheRoutesOfOthersAreNeverTouched) {
    ip("route add 20.1.0.0/16 via 10.0.2.2 proto 188 metric 20\n"  // FRR's
       "route add 20.2.0.0/16 via 10.0.2.2 proto bird metric 32\n"
       "route add 20.3.0.0/16 via 10.0.2.2 metric 110\n"
       "route add 20.4.0.0/16 via 10.0.2.2 proto 188 metric 110 table 7");
    const std::string everywhere = "table all root 20.0.0.0/8";
    const std::string before = in_linux(everywhere);
    const std::array prefixes{"20.1.0.0/16", "20.2.0.0/16", "20.3.0.0/16", "20.4.0.0/16"};
    for (const char* prefix : prefixes) {
        put(prefix, {"a:10.0.1.2"});
    }
    EXPECT_EQ(route("20.3.0.0/16"), "b:10.0.2.2");
    std::ranges::for_each(prefixes, [&](const char* prefix) { erase(prefix); });
    mirror_->sweep_installed();
    EXPECT_EQ(in_linux(everywhere), before);

    put("20.3.0.0/16", {"a:10.0.1.2"});
    settle();
    ip("route del 20.3.0.0/16");
    EXPECT_EQ(route("20.3.0.0/16"), "a:10.0.1.2");
}

TEST_F(Installing, AHundredThousandRoutesGoInSlices) {
    constexpr std::uint32_t count = 100'000;
    const std::size_t before = copy_.routes.size();
    const NextHop hop = *NextHop::parse("a:10.0.1.2");
    for (std::uint32_t i = 0; i < count; ++i) {
        const Prefix prefix(Address((20U << 24U) + (i << 8U)), 24);
        mirror_->install(Operation::put, {prefix, RouteAction::forward, {hop}});
    }
    settle();
    EXPECT_EQ(copy_.routes.size(), before + count);
    EXPECT_LE(copy_.largest_report, 128);
    EXPECT_THAT(copy_.refusals, IsEmpty());
}

}  // namespace
}  // namespace ramify::control::host
