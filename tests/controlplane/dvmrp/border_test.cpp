#include <gmock/gmock.h>

#include "common/config.hpp"
#include "controlplane/border/central.hpp"
#include "controlplane/border/router.hpp"
#include "controlplane/dvmrp/packet.hpp"
#include "controlplane/node.hpp"
#include "tests/controlplane/support/recorder.hpp"

namespace ramify::control::border {
namespace {

using namespace std::chrono_literals;
using namespace control::testing;
using ::testing::Contains;
using ::testing::ElementsAre;
using ::testing::HasSubstr;
using ::testing::IsEmpty;

constexpr std::string_view three_links = R"(
    interface = [{name = "lan", device = "null"}, {name = "up", device = "null", protocol = "dvmrp"},
                 {name = "core", device = "null", protocol = "central"}]
)";

std::string fault_in(const std::string& text) {
    const auto config =
        parse_config(text + "\n[[interface]]\nname = 'a'\ndevice = 'null'", "r.toml");
    return config ? "" : config.error().message;
}

/// A router with a static link 10.1.0.5, a DVMRP link 10.2.0.5 and a central one, 10.3.0.5.
struct Rig {
    explicit Rig(const std::string& more = "")
        : config(parse_config(std::string(three_links) + more, "r.toml").value().control) {
        links().set(ethernet("lan", "10.1.0.5/24"), true);
        links().set(ethernet("up", "10.2.0.5/24"), true);
        links().set(ethernet("core", "10.3.0.5/24"), true);
        wait(10ms);
    }

    LinkTable& links() { return node.core().links; }
    void wait(Duration time) { scheduler.advance_to(scheduler.now() + time); }
    void hear(const Octets& hello) {
        node.receive("lan", {}, wrap({ip("10.1.0.9"), all_routers}, hello));
        wait(10ms);
    }
    const Link& add_link(const std::string& name, std::string_view address, ProtocolKind protocol) {
        config.interfaces[name].protocol = protocol;
        links().set(ethernet(name, address), true);
        return *links().find(name);
    }
    /// From a neighbour on "up".
    void hear_dvmrp(const std::vector<Prefix>& routes) {
        const auto say = [this](dvmrp::Packet::Body body) {
            const dvmrp::Packet packet{std::move(body), dvmrp::capability::ours};
            node.receive("up", {},
                         wrap({ip("10.2.0.9"), dvmrp::all_dvmrp_routers}, packet.serialise()));
        };
        say(dvmrp::Probe{1, {ip("10.2.0.5")}});
        for (const Prefix route : routes) {
            say(dvmrp::Report{{{route, dvmrp::Reach::reachable, 1}}});
        }
        wait(10ms);
    }
    void hear_gateway(std::vector<FactChange> changes) {
        ASSERT_TRUE(node.central().write({.changes = std::move(changes)}));
        wait(10ms);
    }
    std::vector<std::string> routes() const {
        std::vector<std::string> list;
        for (const RouteStatus& route : node.border().routes()) {
            list.push_back(fmt::format("{} to {} at {}", route.sources, route.to, route.metric));
        }
        return list;
    }

    ControlConfig config;
    Scheduler scheduler;
    Recorder platform{scheduler};
    Node node{config, scheduler, platform, 1};
};

const Candidate winner{ip("10.9.9.9"), 15};
constexpr std::string_view winners_mark = "169.254.251.71/32";
const Flow from_up{ip("10.2.0.7"), group("225.1.1.1")};

TEST(BorderConfig, ADomainGivesItsInterfacesTheirProtocol) {
    const ControlConfig config = parse_config(R"(
        interface = [{name = "a", device = "null", domain = "west", ospf.cost = 3},
                     {name = "b", device = "null", protocol = "dvmrp"}]
        domain = [{name = "west", protocol = "mospf"}, {name = "dvmrp", ttl_threshold = 32}])",
                                              "r.toml")
                                     .value()
                                     .control;
    EXPECT_EQ(config.settings_for("a").protocol, ProtocolKind::mospf);
    EXPECT_EQ(config.domains.at(config.settings_for("a").domain()).name, "west");
    EXPECT_EQ(config.domains.at(config.settings_for("b").domain()).ttl_threshold, 32);
}

TEST(BorderConfig, SlipsAreNamedWithWhatToDo) {
    const std::string west = "[[domain]]\nname = 'west'\n";
    const std::string link = "[[interface]]\nname = 'b'\ndevice = 'null'\n";
    const std::vector<std::pair<std::string, std::string>> slips{
        {west, "protocol"},
        {west + "protocol = 'central'", "root controllers join it"},
        {west + "protocol = 'dvmrp'\n" + link + "domain = 'wset'", R"(mean "west")"},
        {west + "protocol = 'dvmrp'\n" + link + "domain = 'west'\nprotocol = 'mospf'",
         R"(the domain "west" runs dvmrp)"},
        {west + "protocol = 'dvmrp'\n" + west, "described already"},
        {"[[domain]]\nname = 'dvmrp'\nprotocol = 'mospf'", "another protocol"},
        {"[[domain]]\nname = 'static'\ndefault_route = true", "takes no routes"},
        {"[[domain]]\nname = 'dvmrp'\naggregates = ['10.1.0.0/16', '10.0.0.0/8']",
         "10.0.0.0/8 holds 10.1.0.0/16"},
        {"[[domain]]\nname = 'dvmrp'\naggregates = '8.0.0.0/7'", "/8 or longer"},
        {"[border]\nid = '224.0.0.1'", "one of its own addresses"},
        {"[border]\npriority = 16", "15"},
    };
    for (const auto& [text, fault] : slips) {
        EXPECT_THAT(fault_in(text), HasSubstr(fault)) << text;
    }
}

TEST(BorderHello, IsAsDocumentedAndDamageIsCounted) {
    const Hello hello{{ip("10.9.9.9"), 12}, 10'500ms};
    const Octets octets = hello.serialise();
    EXPECT_THAT(octets, ElementsAre(251, 1, 0, 0, 'R', 'M', 'B', 12, 10, 9, 9, 9, 0, 0, 0x29, 4));
    EXPECT_EQ(Hello::parse(octets).value(), hello);
    Rig rig;
    for (const std::size_t place : {1, 4, 7, 8, 12}) {
        Octets damaged = octets;
        damaged[place] = 0xff;
        rig.hear(damaged);
    }
    rig.hear({octets.begin(), octets.end() - 1});
    EXPECT_EQ(counted(*rig.links().find("lan"), hello_malformed), 6);
    EXPECT_THAT(rig.node.border().domains().at(0).borders, IsEmpty());
}

TEST(BorderHello, ALinkHasRoomFor32RoutersUntilTheyFallSilent) {
    Rig rig;
    for (std::uint32_t i = 1; i <= 40; ++i) {
        rig.hear(Hello{{Address(0x0a09'0000 + i), 1}, 2s}.serialise());
    }
    EXPECT_EQ(rig.node.border().domains().at(0).borders.size(), 32);
    EXPECT_THAT(rig.platform.logged, Contains(HasSubstr("border_limit")));
    rig.wait(3s);
    EXPECT_THAT(rig.node.border().domains().at(0).borders, IsEmpty());
}

TEST(BorderHello, ANewcomerWaitsOneHandoverForABetterRouterToShowInADomain) {
    Rig rig;
    rig.node.core().members.set(*rig.links().find("lan"), from_up.group, {.exclude = true});
    rig.hear(Hello{{ip("10.9.9.9"), 15}, 1min}.serialise());
    rig.node.miss("up", from_up);
    EXPECT_EQ(rig.platform.route(from_up), "up > ");
    rig.wait(31s);
    EXPECT_EQ(rig.platform.route(from_up), "up > lan");
}

TEST(BorderHello, ARouterThatSharesOnlyTheLanTakesNothingOver) {
    Rig rig;
    rig.wait(5s);
    rig.node.core().members.set(*rig.links().find("lan"), from_up.group, {.exclude = true});
    rig.hear(Hello{{ip("10.9.9.9"), 15}, 1min}.serialise());
    rig.node.miss("up", from_up);
    EXPECT_EQ(rig.platform.route(from_up), "up > lan");
}

TEST(BorderRoutes, FiltersComeBeforeAggregatesAndMetricsEndAtInfinity) {
    Rig rig(R"(domain = [{name = "central", metric = 2, aggregates = ["10.3.0.0/16"], )"
            R"(export_filter = ["deny 10.3.0.0/24", "deny 10.5.0.0/16"]}])");
    rig.hear_gateway({{SourceRoute{prefix("10.3.0.0/24"), 0}},
                      {SourceRoute{prefix("10.3.1.0/24"), 7}},
                      {SourceRoute{prefix("10.3.2.0/24"), 4}},
                      {SourceRoute{prefix("10.3.0.0/17"), 30}},
                      {SourceRoute{prefix("10.4.0.0/16"), 30}},
                      {SourceRoute{prefix("10.5.1.0/24"), 0}},
                      {SourceRoute{prefix("10.2.0.0/24"), 1}}});
    EXPECT_THAT(rig.routes(),
                ElementsAre("10.1.0.0/24 to dvmrp at 1", "10.3.0.0/16 to dvmrp at 6",
                            "10.1.0.0/24 to central at 1", "10.2.0.0/24 to central at 1"));
}

TEST(BorderRoutes, ALeafGetsADefaultOnlyWhileTheRouterHasAWayOut) {
    Rig rig(R"(domain = [{name = "dvmrp", default_route = true}])");
    EXPECT_THAT(rig.routes(), ElementsAre("10.1.0.0/24 to dvmrp at 1"));
    rig.node.set_rpf_routes({{prefix("192.0.2.0/24"), "lan"}});
    rig.wait(10ms);
    EXPECT_THAT(rig.routes(), ElementsAre("0.0.0.0/0 to dvmrp at 1"));
    rig.links().set(rig.links().find("lan")->entry, false);
    rig.wait(10ms);
    EXPECT_THAT(rig.routes(), IsEmpty());
}

TEST(BorderRoutes, PastTheLimitTheRestAreLeftOutAndThatIsLogged) {
    Rig rig("border.max_routes = 1");
    rig.node.set_rpf_routes({{prefix("192.0.2.0/24"), "lan"}});
    rig.wait(10ms);
    EXPECT_THAT(rig.routes(), ElementsAre("10.1.0.0/24 to dvmrp at 1"));
    EXPECT_THAT(rig.platform.logged, Contains(HasSubstr("gets only 1 of 2 routes")));
}

TEST(CentralBorder, ANewFlowWaitsForTheGatewayButNotForEver) {
    Rig rig;
    rig.node.core().members.set(*rig.links().find("lan"), from_up.group, {.exclude = true});
    rig.hear_gateway({{Wish{from_up.group}}});
    rig.node.miss("up", from_up);
    rig.wait(200ms);
    EXPECT_EQ(rig.platform.route(from_up), "none");
    const Mroute entrance{.key = MrouteKey::of(from_up), .input = std::string(outside)};
    EXPECT_THAT(rig.node.central().snapshot(), Contains(Fact(entrance)));
    rig.wait(100ms);
    EXPECT_EQ(rig.platform.route(from_up), "up > lan");

    Mroute rule = entrance;
    rule.outputs = {{"core"}};
    rig.hear_gateway({{rule}});
    EXPECT_EQ(rig.platform.route(from_up), "up > core,lan");
}

TEST(CentralBorder, AFlowLeavesOnlyIfTheGatewaySaysSoAndKeepsItsPolicer) {
    Rig rig;
    const Flow flow{ip("10.3.0.7"), from_up.group};
    rig.node.core().members.set(*rig.links().find("lan"), flow.group, {.exclude = true});
    Mroute rule{.key = MrouteKey::of(flow), .input = "core", .policer = Policer{1'000'000}};
    rig.hear_gateway({{SourceRoute{prefix("10.3.0.0/24")}}, {rule}});
    EXPECT_EQ(rig.platform.route(flow), "core > ");
    rule.outputs = {{std::string(outside)}};
    rig.hear_gateway({{rule}});
    EXPECT_EQ(rig.platform.route(flow), "core > lan");
    EXPECT_EQ(rig.platform.routes.at(rule.key).policer, rule.policer);

    ASSERT_TRUE(rig.node.central().write({.election_id = 7, .mark = true, .sweep = true}));
    rig.wait(10ms);
    EXPECT_EQ(rig.platform.route(flow), "none");
    EXPECT_EQ(rig.node.central().write({.election_id = 6}).error().code, ErrorCode::outdated);
}

TEST(CentralBorder, AStandbyServesBothDomainsButLetsNothingDeniedCross) {
    for (const std::string filter : {"allow", "deny"}) {
        Rig rig(R"(border.handover = 0
                   domain = [{name = "central", export_filter = [")" +
                filter + R"( 10.3.9.0/24"]}])");
        const Flow flow{ip("10.3.9.7"), from_up.group};
        const Link& side = rig.add_link("side", "10.2.1.5/24", ProtocolKind::dvmrp);
        rig.add_link("edge", "10.3.1.5/24", ProtocolKind::central);
        rig.node.core().members.set(side, flow.group, {.exclude = true});
        rig.hear_dvmrp({prefix("0.0.0.0/0"), prefix("10.9.9.9/32"), prefix(winners_mark)});
        Mroute rule{.key = MrouteKey::of(flow), .input = "core", .outputs = {{"edge"}}};
        rig.hear_gateway({{SourceRoute{prefix("10.3.9.0/24")}}, {winner}, {rule}});
        ASSERT_EQ(rig.node.border().crossings().back().state, State::standby);
        EXPECT_EQ(rig.platform.route(flow), "core > edge");

        rule.outputs = {{std::string(outside)}, {"edge"}};
        rig.hear_gateway({{rule}});
        EXPECT_EQ(rig.platform.route(flow), filter == "allow" ? "core > edge,side" : "core > edge");
        rule.outputs.pop_back();
        rig.hear_gateway({{rule}});
        EXPECT_EQ(rig.platform.route(flow), "up > side");
    }
}

TEST(BorderHello, ALanIsLeftToTheWinnerOnlyForWhatItCanGet) {
    Rig rig(R"(domain = [{name = "dvmrp", boundaries = ["239.0.0.0/8"]}])");
    rig.add_link("near", "10.4.0.5/24", ProtocolKind::static_rpf);
    rig.hear(Hello{winner, 1min}.serialise());
    rig.hear_dvmrp({prefix("10.9.9.9/32"), prefix(winners_mark)});
    for (const auto& [name, route] :
         {std::pair{"225.1.1.1", "near > "}, {"239.1.1.1", "near > lan"}}) {
        const Flow flow{ip("10.4.0.7"), group(name)};
        rig.node.core().members.set(*rig.links().find("lan"), flow.group, {.exclude = true});
        rig.node.miss("near", flow);
        EXPECT_EQ(rig.platform.route(flow), route);
    }
    EXPECT_THAT(rig.routes(), Contains("10.1.0.0/24 to dvmrp at 1"));
}

TEST(TwoOspfDomains, TheFirstHasTheUnicastRouteThatBothKnow) {
    struct Host final : Recorder {
        using Recorder::Recorder;
        void install(Operation operation, const UnicastRoute& route) override {
            by = operation == Operation::put ? route.next_hops.at(0).interface : "none";
        }
        std::string by;
    };
    ControlConfig config;
    config.domains.push_back({"second", ProtocolKind::mospf});
    Scheduler scheduler;
    Host host(scheduler);
    Core core(config, scheduler, host, 1);
    const auto after = [&](DomainIndex domain, Operation operation) {
        core.install(domain, operation, {.next_hops = {{config.domains[domain].name}}});
        return host.by;
    };
    EXPECT_EQ(after(4, Operation::put), "second");
    EXPECT_EQ(after(2, Operation::put), "mospf");
    EXPECT_EQ(after(4, Operation::put), "mospf");
    EXPECT_EQ(after(2, Operation::erase), "second");
    EXPECT_EQ(after(4, Operation::erase), "none");
}

}  // namespace
}  // namespace ramify::control::border
