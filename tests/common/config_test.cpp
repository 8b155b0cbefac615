#include "common/config.hpp"

#include <gmock/gmock.h>

#include "tests/support/results.hpp"

namespace ramify::test {
namespace {

using testing::AllOf;
using testing::HasSubstr;
using testing::StartsWith;

/// Six lines.
constexpr std::string_view two_ports = R"([[interface]]
name = "up0"
device = "null"
[[interface]]
name = "lan1"
device = "af_packet:eth1"
)";

Result<Config> parse_with(std::string_view more) {
    return parse_config(fmt::format("{}{}", two_ports, more), "router.toml");
}

TEST(Config, NamesAndDevicesAreEnough) {
    const auto config = parse_with("");
    ASSERT_EQ(error_of(config), "ok");
    EXPECT_EQ(config->dataplane.worker_count(), 1);
    EXPECT_EQ(config->dataplane.idle, IdlePolicy::sleep);
    EXPECT_EQ(config->ports.at(1).device, (Device{DeviceKind::af_packet, "eth1"}));
}

TEST(Config, ASyntaxErrorQuotesNoControlCharacter) {
    EXPECT_THAT(error_of(parse_with("reunite = fals\x1b")), HasSubstr(R"(saw 'fals\x1b')"));
    EXPECT_THAT(error_of(parse_with("reunite = tru\n")), testing::Not(HasSubstr("\n")));
}

TEST(Config, APortThatNamesABridgeMakesItAndATableGivesItSettings) {
    const auto config = parse_with(R"(bridge = "br0"
        members = ["239.1.1.1"]
        static_addresses = "02:00:00:00:00:07"
        snooping.router = "always"
        [[interface]]
        name = "v"
        parent = "lan1"
        vlan = 7
        bridge = "br1"
        [[bridge]]
        name = "br1"
        addresses = ["10.0.0.1/24"]
        protocol = "dvmrp"
        stp.enabled = false
        ageing_time = "2m"
        single_segment = "05:00:00:00:00:00/05:00:00:00:00:00"
        [[mroute]]
        group = "232.1.1.1"
        in = "br0"
        out = ["br1"]
    )");
    ASSERT_EQ(error_of(config), "ok");
    std::vector<std::string> keys;
    for (const StaticEntry& each : config->entries) {
        keys.push_back(describe(key_of(each.entry)));
    }
    EXPECT_THAT(
        keys, testing::ElementsAre(R"(interface "br1")", R"(interface "br0")", R"(interface "up0")",
                                   R"(interface "lan1")", R"(member of * on "lan1")",
                                   R"(member of 239.1.1.1 on "lan1")",
                                   R"(address 02:00:00:00:00:07 in "br0")", R"(interface "v")",
                                   "mroute (*, 232.1.1.1)"));
    const auto link_of = [&](std::size_t index) {
        return std::get<BridgeLink>(std::get<Interface>(config->entries[index].entry).link);
    };
    EXPECT_FALSE(link_of(0).stp);
    EXPECT_EQ(link_of(0).ageing_time.count(), 120);
    EXPECT_EQ(link_of(1), BridgeLink{});
    EXPECT_EQ(config->control.settings_for("br1").protocol, ProtocolKind::dvmrp);
}

TEST(Config, SaysWhatIsWrongWithABridge) {
    for (const auto& [more, fault] : std::initializer_list<std::pair<const char*, const char*>>{
             {"addresses = ['10.0.0.1/24']", R"(move this line to a [[bridge]] with name = "br0")"},
             {"ageing_time = 5", "for the whole bridge"},
             {"[[bridge]]\nname = 'up0'", "a bridge has this name"},
             {"[[bridge]]\nname = 'br0'\n[[bridge]]\nname = 'br0'", "defines it already"},
             {"[[bridge]]\nname = 'br0'\nports = ['up0']", R"(tables with bridge = "NAME")"},
             {"[[bridge]]\nname = 'br0'\nsingle_segment = '02:00:00:00:00:00/8'", "not all group"},
             {"[[bridge]]\nname = 'br0'\nsingle_segment = '03:00:00:00:00:01/8'", "did you mean"},
             {"[[rpf]]\nprefix = '0.0.0.0/0'\ninterface = 'lan1'", R"(name "br0" in its place)"},
             {"static_addresses = ['02:00:00:00:00:07', '02:00:00:00:00:07']", "defines address"},
         }) {
        EXPECT_THAT(error_of(parse_with(fmt::format("bridge = 'br0'\n{}", more))),
                    HasSubstr(fault));
    }
}

TEST(Config, KeywordsTakeAnyLetterCaseAndEntriesAnyOrder) {
    const auto config = parse_config(R"(
        [dataplane]
        workers = [2, 3]
        log_level = "WARNING"
        [[mroute]]
        group = "239.0.0.0/8"
        accept = "IO-Set"
        out = ["v:16", "trunk"]
        [[interface]]
        name = "v"
        parent = "trunk"
        vlan = 10
        group_filter = ["Allow 239.1.1.1"]
        [[interface]]
        name = "trunk"
        device = "3B:00.0"
        protocol = "Static"
    )",
                                     "f");
    ASSERT_EQ(error_of(config), "ok");
    EXPECT_EQ(config->dataplane.idle, IdlePolicy::poll);
    EXPECT_EQ(config->ports.at(0).device.target, "0000:3b:00.0");
    EXPECT_EQ(std::get<Interface>(config->entries.at(1).entry).name, "v");
    EXPECT_EQ(std::get<Mroute>(config->entries.at(2).entry).accept, Accept::io_set);
}

TEST(Config, TunnelsRoutesAndNeighboursBecomeEntries) {
    const auto config = parse_with(R"(
        [[neighbor]]
        interface = "up0"
        address = "192.0.2.254"
        mac = "02:00:00:00:00:01"
        [[route]]
        prefix = "0.0.0.0/0"
        via = ["up0:192.0.2.254", "far"]
        [[interface]]
        name = "far"
        tunnel = "GRE"
        local = "192.0.2.1"
        remote = "198.51.100.1"
        key = 4294967295
        tunnel_ttl = 9
    )");
    ASSERT_EQ(error_of(config), "ok");
    const Address gateway(0xc000'02fe);
    const TunnelLink tunnel{TunnelKind::gre, Address(0xc000'0201), Address(0xc633'6401),
                            0xffff'ffff, 9};
    EXPECT_TRUE(std::get<Interface>(config->entries.at(2).entry).link == Interface::Link(tunnel));
    EXPECT_EQ(std::get<UnicastRoute>(config->entries.at(3).entry).next_hops,
              (std::vector<NextHop>{{"up0", gateway}, {"far"}}));
    EXPECT_EQ(std::get<Neighbor>(config->entries.at(4).entry).key.address, gateway);
}

TEST(Config, MftSectionsBecomeEntries) {
    const auto config = parse_with(R"(reunite = true
        [dataplane]
        max_mft_entries = 1
        [[mft]]
        root = "192.0.2.1:1"
        destination = "192.0.2.2:2"
        in = "up0"
        receivers = ["192.0.2.3:3", "192.0.2.3:4@192.0.2.1"]
        gateway = "239.0.0.1:5"
        out = "lan1"
    )");
    ASSERT_EQ(error_of(config), "ok");
    const auto host = [](std::uint32_t number) { return Address(0xc000'0200 + number); };
    const MftEntry expected{{{host(1), 1}, {host(2), 2}},
                            "up0",
                            {{{host(3), 3}}, {{host(3), 4}, host(1)}},
                            MftGateway{{Address(0xef00'0001), 5}, {"lan1"}}};
    EXPECT_TRUE(config->entries.at(2).entry == Entry(expected));
    EXPECT_TRUE(std::get<Interface>(config->entries.at(1).entry).reunite);
    EXPECT_EQ(config->dataplane.max_mft_entries, 1);
    EXPECT_TRUE(config->warnings.empty());
}

TEST(Config, AMisspeltKeyGetsItsCorrection) {
    EXPECT_EQ(
        error_of(parse_with(R"(adresses = ["10.0.0.1/24"])")),
        R"(router.toml:7: interface "lan1": unknown key "adresses"; did you mean "addresses"?)");
}

TEST(Config, EachErrorHasItsLineItsCauseAndARemedy) {
    struct Case {
        const char* text;
        int line;
        const char* message;
    };
    for (const Case& each : std::initializer_list<Case>{
             {"mtu = 20", 7, "68"},
             {"mtu = \"1500\"", 7, "mtu"},
             {"addresses = [\"10.0.0.1\"]", 7, "write it like 10.0.0.1/24"},
             {"protocol = \"dvrmp\"", 7, "did you mean \"dvmrp\"?"},
             {"name = \"again\"", 7, "give each key once"},
             {"mac = \xe2\x80\x9cx\xe2\x80\x9d", 7, "typographic quotes"},
             {"[[interface]]\nname = \"x\"", 7, "device"},
             {"[[interface]]\nname = \"x\"\ndevice = \"eth0\"", 9, "af_packet:IF"},
             {"[[interface]]\nname = \"x\"\ndevice = \"af_packet:eth1\"", 9, "has this device"},
             {"[[interface]]\nname = \"up0\"\ndevice = \"null\"", 7, "router.toml:1 defines it"},
             {"[[interface]]\nname = \"x\"\nparent = \"up0\"\nvlan = 4095", 10, "4094"},
             {"[[mroute]]\ngroup = \"224.0.0.251\"\nin = \"up0\"", 7,
              "link-local and never routed"},
             {"[[mroute]]\ngroup = \"232.1.1.1\"\nin = \"UP0\"", 9, "did you mean \"up0\"?"},
             {"[[mroute]]\ngroup = \"232.1.1.1\"\nin = \"up0\"\nout = [\"up0\"]", 7,
              "both the input"},
             {"[[mroute]]\ngroup = '232.1.1.1'\nin = 'up0'\nothers_miss = true", 7,
              "only an io-set"},
             {"[[mroute]]\ngroup = '232.1.1.1'\nin = 'up0'\npolice = 999", 7, "out of range"},
             {"[[mroute]]\ngroup = '232.1.1.1'\nin = 'up0'\nburst = 1", 10, "only a policer"},
             {"remote = \"10.0.0.1\"", 7, "only a tunnel has this key"},
             {"[[interface]]\nname = \"t\"\ntunnel = \"gre\"\nlocal = \"10.0.0.1\"", 7, "remote"},
             {"[[route]]\nprefix = \"0.0.0.0/0\"", 7, "via"},
             {"[[route]]\nprefix = \"0.0.0.0/0\"\nvia = \"10.0.0.9\"", 9, "INTERFACE:10.0.0.9"},
             {"[[neighbor]]\ninterface = \"up0\"\naddress = \"10.0.0.9\"", 7, "mac"},
             {"[[mft]]\nroot = \"10.0.0.2:1\"", 7, "destination"},
             {"[[mft]]\nroot = \"10.0.0.2:1\"\ndestination = \"232.1.1.1:1\"", 7,
              "cannot be a destination"},
             {"[[mft]]\nroot = \"10.0.0.2:1\"\ndestination = \"10.0.1.2:1\"\nout = \"up0\"", 10,
              "only a gateway"},
             {"[mroute]\ngroup = \"232.1.1.1\"", 7, "[[mroute]]"},
             {"[dataplane]\nworkers = [1, 1]", 8, "listed twice"},
             {"[dataplane]\neal_args = [\"-l\", \"1\"]", 8, "list them in workers"},
         }) {
        EXPECT_THAT(error_of(parse_with(each.text)),
                    AllOf(StartsWith(fmt::format("router.toml:{}: ", each.line)), HasSubstr("; "),
                          HasSubstr(each.message)));
    }
}

TEST(Config, AllFaultsAreReportedAtOnce) {
    EXPECT_THAT(error_of(parse_with("mtu = 1\nttl_threshold = 256")),
                AllOf(StartsWith("router.toml:7: "), HasSubstr("\nrouter.toml:8: ")));
}

TEST(Config, OnlyTheNameOfAGatewaysTunnelDrawsAWarning) {
    EXPECT_THAT(parse_with("protocol = 'central'")->warnings, testing::IsEmpty());
    EXPECT_THAT(parse_with("[[interface]]\nname = 'cm-1'\ndevice = 'null'")->warnings,
                testing::ElementsAre(AllOf(StartsWith("router.toml:8"), HasSubstr("rename it"))));
}

TEST(Config, ARouteCanBePolicedAndTreatOtherInputsAsMisses) {
    const auto config = parse_with(R"([[mroute]]
        group = "239.1.1.1"
        accept = "io-set"
        others_miss = true
        police = "2 Mbit/s"
        burst = 3000)");
    ASSERT_EQ(error_of(config), "ok");
    const auto& route = std::get<Mroute>(config->entries.at(2).entry);
    EXPECT_TRUE(route.others_miss);
    EXPECT_TRUE(route.policer == (Policer{2'000'000, 3000}));
}

TEST(Config, AListInsideASectionIsNamedInFull) {
    EXPECT_THAT(parse_with("[ospf.area]\nid = 1").error().message, HasSubstr("[[ospf.area]]"));
}

}  // namespace
}  // namespace ramify::test
