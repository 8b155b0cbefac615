#include <fstream>
#include <random>

#include "tests/controlplane/host/mirror_fixture.hpp"
#include "tests/support/effort.hpp"

namespace ramify::control::host {
namespace {

using testing::HasSubstr;
using testing::Pair;
using testing::UnorderedElementsAre;

constexpr const char* net = "20.0.0.0/8";

class RouteMirror : public MirrorTest {
protected:
    /// Runs `commands`, and tells what then becomes of `net`.
    std::string after(const std::string& commands) {
        ip(commands);
        return route(net);
    }

    /// One line for each of `count` prefixes, which takes the place of {}.
    static std::string for_many(std::size_t count, fmt::format_string<Prefix> line) {
        std::string lines;
        for (std::uint32_t i = 0; i < count; ++i) {
            lines += fmt::format(line, Prefix(Address(0x0b00'0000 + (i << 8U)), 24)) + "\n";
        }
        return lines;
    }

    /// The routes of a Mirror that has seen no event.
    std::map<std::string, std::string> fresh_routes() {
        Copy fresh;
        Mirror mirror(fresh.callbacks(), own_metric);
        mirror.set_twins(twins_);
        settle(mirror);
        return fresh.routes;
    }
};

TEST_F(RouteMirror, StartsWithSubnetsAndLinuxsOwnAddresses) {
    EXPECT_THAT(copy_.routes,
                UnorderedElementsAre(Pair("10.0.1.0/24", "a"), Pair("10.0.2.0/24", "b"),
                                     Pair("10.0.3.0/24", "host"), Pair("10.0.1.1/32", "host"),
                                     Pair("10.0.2.1/32", "host"), Pair("10.0.3.1/32", "host"),
                                     Pair("10.0.1.255/32", "host"), Pair("10.0.2.255/32", "host"),
                                     Pair("10.0.3.255/32", "host")));
    EXPECT_EQ(copy_.completions, 1);
    ip("route add 10.9.9.9 via 10.0.1.2\naddress add 10.9.9.9/32 dev lo");
    EXPECT_EQ(route("10.9.9.9/32"), "host");
    ip("address del 10.9.9.9/32 dev lo\nroute add default via 10.0.2.2");
    EXPECT_EQ(route("10.9.9.9/32"), "a:10.0.1.2");
    EXPECT_EQ(route("0.0.0.0/0"), "b:10.0.2.2");
}

TEST_F(RouteMirror, LeavesToLinuxWhatTheDataPlaneCannotDo) {
    for (const auto& [text, expected] : std::initializer_list<std::pair<std::string, std::string>>{
             {"20.0.0.0/8 via 10.0.1.2", "a:10.0.1.2"},
             {"20.0.0.0/8 dev b", "b"},
             {"20.0.0.0/8 via 192.0.2.9 dev a onlink", "a:192.0.2.9"},
             {"20.0.0.0/8 via 10.0.1.2 table 7", "none"},
             {"blackhole 20.0.0.0/8", "discard"},
             {"unreachable 20.0.0.0/8", "host"},
             {"prohibit 20.0.0.0/8", "host"},
             {"throw 20.0.0.0/8", "host"},
             {"20.0.0.0/8 via 10.0.3.2", "host"},
             {"20.0.0.0/8 via 10.0.1.2 mtu 1000", "host"},
             {"20.0.0.0/8 tos 0x10 via 10.0.1.2", "host"},
             {"20.0.0.0/8 via inet6 fe80::1 dev a", "host"},
             {"20.0.0.0/8 nexthop via 10.0.1.2 nexthop via 10.0.3.2", "host"},
         }) {
        EXPECT_EQ(after("route add " + text), expected) << text;
        EXPECT_EQ(after("route del " + text), "none") << text;
    }
}

TEST_F(RouteMirror, TakesTheLowestMetricAndThenLinuxsOrder) {
    EXPECT_EQ(after("route add 20.0.0.0/8 via 10.0.1.2 metric 20"), "a:10.0.1.2");
    EXPECT_EQ(after("route add 20.0.0.0/8 via 10.0.1.3 metric 10"), "a:10.0.1.3");
    EXPECT_EQ(after("route append 20.0.0.0/8 via 10.0.1.4 metric 10"), "a:10.0.1.3");
    EXPECT_EQ(after("route prepend 20.0.0.0/8 via 10.0.1.5 metric 10"), "a:10.0.1.5");
    EXPECT_EQ(after("route replace 20.0.0.0/8 via 10.0.1.6 metric 10"), "a:10.0.1.6");
    EXPECT_EQ(after("route append 20.0.0.0/8 via 10.0.1.6 metric 10 proto 99"), "a:10.0.1.6");
    EXPECT_EQ(after("route del 20.0.0.0/8 proto 99"), "a:10.0.1.6");
    for (const char* next : {"a:10.0.1.3", "a:10.0.1.4", "a:10.0.1.2", "none"}) {
        EXPECT_EQ(after("route del 20.0.0.0/8"), next);
    }
}

TEST_F(RouteMirror, TurnsWeightsIntoSharesOfSixteenHopsAtMost) {
    const std::string replace = "route replace 20.0.0.0/8";
    EXPECT_EQ(after(replace + " nexthop dev a weight 20 nexthop dev b weight 10"), "a a b");
    EXPECT_EQ(after(replace + " nexthop dev a weight 255 nexthop dev b"),
              "a a a a a a a a a a a a a a b");
    std::string wide = replace;
    for (int i = 2; i < 40; ++i) {
        wide += fmt::format(" nexthop via 10.0.1.{}", i);
    }
    EXPECT_THAT(after(wide), testing::EndsWith(" a:10.0.1.16 a:10.0.1.17"));
}

TEST_F(RouteMirror, FollowsNexthopObjectsWhetherOrNotLinuxSpellsThemOut) {
    for (const int spelled_out : {1, 0}) {
        std::ofstream("/proc/sys/net/ipv4/nexthop_compat_mode") << spelled_out;
        ip("nexthop add id 1 via 10.0.1.2 dev a\nnexthop add id 2 via 10.0.2.2 dev b\n"
           "nexthop add id 3 group 1/2,2");
        EXPECT_EQ(after("route add 20.0.0.0/8 nhid 3"), "a:10.0.1.2 b:10.0.2.2 b:10.0.2.2");
        EXPECT_EQ(after("nexthop del id 2"), "a:10.0.1.2");
        EXPECT_EQ(after("nexthop replace id 1 via 10.0.2.7 dev b"), "b:10.0.2.7");
        EXPECT_EQ(after("nexthop replace id 1 blackhole"), "discard");
        EXPECT_EQ(after("nexthop replace id 1 dev a"), "a");
        EXPECT_EQ(after("nexthop del id 1"), "none");
    }
}

TEST_F(RouteMirror, NoticesTheRoutesThatLinuxRemovesWithoutAWord) {
    ip("route add 20.0.0.0/8 via 10.0.2.2 metric 9");
    for (const char* blow :
         {"link set dev a down\nlink set dev a up",
          "address flush dev a\naddress add 10.0.1.1/24 dev a", "link del dev a"}) {
        ip("route add 20.0.0.0/8 via 10.0.1.2");
        EXPECT_TRUE(eventually([&] { return route(net) == "a:10.0.1.2"; }));
        EXPECT_EQ(after(blow), "b:10.0.2.2") << blow;
    }
}

TEST_F(RouteMirror, AvoidsHopsWithoutACarrierUntilItReturns) {
    ip("route add 20.0.0.0/8 nexthop via 10.0.1.2 nexthop via 10.0.2.2\n"
       "route add blackhole 20.0.0.0/8 metric 9");
    for (const auto& step : std::initializer_list<std::pair<std::string, std::string>>{
             {"a-peer down", "b:10.0.2.2"},
             {"b-peer down", "discard"},
             {"a-peer up", "a:10.0.1.2"},
             {"b-peer up", "a:10.0.1.2 b:10.0.2.2"}}) {
        ip("link set " + step.first);
        EXPECT_TRUE(eventually([&] { return route(net) == step.second; })) << step.first;
    }
}

TEST_F(RouteMirror, FollowsATwinThatReturnsWithAnotherIndex) {
    ip("route add 20.0.0.0/8 via 10.0.1.2 proto bird\nlink del dev a");
    EXPECT_EQ(route("10.0.1.0/24"), "none");
    add_link("a");
    twins_[0] = twin("a", {"10.0.1.1/24"});
    mirror_->set_twins(twins_);
    EXPECT_EQ(route("10.0.1.0/24"), "a");
    EXPECT_EQ(route(net), "none");
    EXPECT_THAT(copy_.address_reports, testing::IsEmpty());

    mirror_->set_twins({twins_[1]});
    EXPECT_EQ(route("10.0.1.0/24"), "host");
}

TEST_F(RouteMirror, RestatesEverything) {
    ip("route add 20.0.0.0/8 via 10.0.1.2\nneigh add 10.0.1.2 lladdr 02:00:00:00:00:02 dev a");
    settle();
    const Copy before = std::exchange(copy_, {});
    mirror_->restate();
    EXPECT_TRUE(eventually([&] { return copy_.completions == 1; }));
    EXPECT_EQ(copy_.routes, before.routes);
    EXPECT_EQ(copy_.neighbors, before.neighbors);
}

TEST_F(RouteMirror, ReportsOnlyTheDifferencesAfterAnOverrunOfAHundredThousandRoutes) {
    if (test::sanitized) {
        GTEST_SKIP() << "it is too slow under the sanitizers";
    }
    const std::size_t base = copy_.routes.size();
    ip(for_many(100'000, "route add {} via 10.0.1.2"));
    EXPECT_THAT(output_of("awk '$9 > 0 {print \"dropped\"}' /proc/net/netlink"),
                HasSubstr("dropped"));
    settle();
    EXPECT_EQ(copy_.routes.size(), base + 100'000);
    EXPECT_LE(copy_.largest_report, 5000);

    copy_.updates = 0;
    ip(for_many(30'000, "route del {}") + for_many(29'000, "route add {} via 10.0.1.2") +
       "route add 20.0.0.0/8 dev b");
    EXPECT_EQ(route(net), "b");
    EXPECT_EQ(copy_.routes.size(), base + 99'001);
    EXPECT_EQ(copy_.updates, 1001);

    // A pass over the table would take dozens of turns.
    for (const char* ordinary :
         {"route replace 20.0.0.0/8 dev a", "nexthop add id 1 dev a", "nexthop del id 1",
          "address add 10.0.9.1/24 dev a", "link set other-peer mtu 1400", "link add type veth"}) {
        ip(ordinary);
        EXPECT_LE(settle(), 3) << ordinary;
    }
}

/// Commands that crowd a few prefixes. Many of them fail, which does no harm.
std::string random_commands(std::mt19937& random, int count) {
    const auto pick = [&](std::initializer_list<const char*> words) {
        return std::data(words)[random() % words.size()];
    };
    std::string lines;
    for (int i = 0; i < count; ++i) {
        const char* way = pick({"via 10.0.1.2", "via 10.0.1.3", "via 10.0.2.2", "via 10.0.3.2"});
        if (const auto roll = random() % 40; roll == 0) {
            lines += fmt::format("link set dev {0} down\nlink set dev {0} up", pick({"a", "b"}));
        } else if (roll < 4) {
            lines +=
                fmt::format("nexthop replace id {}",
                            pick({"1 via 10.0.1.4 dev a", "1 via 10.0.2.4 dev b", "2 blackhole",
                                  "2 via 10.0.2.5 dev b", "3 group 1/2", "3 group 1"}));
        } else if (roll == 4) {
            lines += fmt::format("nexthop del id {}", pick({"1", "2", "3"}));
        } else if (roll < 14) {
            lines += fmt::format("route del 20.{}.0.0/{}", random() % 3, pick({"16", "24"}));
        } else {
            lines += fmt::format("route {} 20.{}.0.0/{} metric {} {}",
                                 pick({"add", "append", "prepend", "replace"}), random() % 3,
                                 pick({"16", "24"}), pick({"1", "2"}),
                                 pick({way, way, way, "nhid 1", "nhid 2", "nhid 3",
                                       "nexthop via 10.0.1.2 nexthop via 10.0.2.2"}));
        }
        lines += '\n';
    }
    return lines;
}

TEST_F(RouteMirror, AgreesWithLinuxsOwnLookupAfterRandomChanges) {
    std::mt19937 random(1);
    for (unsigned round = 0; round < test::share_of(150); ++round) {
        const std::string commands = random_commands(random, 6);
        try_ip(commands);
        ASSERT_TRUE(eventually([&] { return copy_.routes == fresh_routes(); })) << commands;

        const std::string ours =
            route("20.1.0.0/24") != "none" ? route("20.1.0.0/24") : route("20.1.0.0/16");
        const std::string theirs = output_of(
            "ip route get 20.1.0.1 2>&1 | sed -nE 's/.*dev other.*/host/p; s/.*unreachable/none/p;"
            "s/.*Invalid argument/discard/p; s/.* via ([^ ]+) dev ([ab]) .*/\\2:\\1/p' | tr -d "
            "'\n'");
        ASSERT_FALSE(theirs.empty());
        ASSERT_THAT(ours, HasSubstr(theirs)) << output_of("ip route");
    }
}

TEST_F(RouteMirror, EndsUpRightWhenRoutesChangeWhileItDumpsThem) {
    ip(for_many(2000, "route add {} via 10.0.3.2"));
    std::mt19937 random(2);
    for (unsigned round = 0; round < test::share_of(40); ++round) {
        ip("address add 10.0.8.1/32 dev lo\naddress del 10.0.8.1/32 dev lo");  // Starts a dump.
        for (int turn = 0; turn < 4; ++turn) {
            mirror_->on_readable();
            try_ip(random_commands(random, 8));
        }
        ASSERT_TRUE(eventually([&] {
            settle();
            return copy_.routes == fresh_routes();
        })) << round;
    }
}

}  // namespace
}  // namespace ramify::control::host
