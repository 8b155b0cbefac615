#include "common/config.hpp"
#include "controlplane/sim/bridge/examples.hpp"
#include "tests/controlplane/bridge/rig.hpp"

namespace ramify::sim::bridge {
namespace {

constexpr MacAddress printers{{3, 0, 0, 0, 0, 7}};

control::Parsed<Bpdu> bpdu_in(Bytes octets) {
    return parse_bpdu(TRY(Frame::parse(octets)));
}

TEST(BridgeFrames, ABpduHasTheStandardsLayoutAndIsRefusedWhenCutShort) {
    const BridgeId root{0x1000, {{2, 0, 0, 0, 0, 1}}};
    const BridgeId own{0x8000, {{2, 0, 0, 0, 0, 2}}};
    const ConfigBpdu bpdu{{root, 19, own, PortId{0x8003}}, 1500ms, {}, true, true};
    Octets octets = encode(bpdu, own.mac);
    EXPECT_EQ(fmt::format("{:02x}", fmt::join(octets, "")),
              "0180c2000000"
              "020000000002"
              "0026"
              "424203"
              "0000000081"
              "1000020000000001"
              "00000013"
              "8000020000000002"
              "8003"
              "0180140002000f00"
              "0000000000000000");
    EXPECT_EQ(bpdu_in(octets), Bpdu(bpdu));
    EXPECT_EQ(bpdu_in(encode(ChangeBpdu{}, own.mac)), Bpdu(ChangeBpdu{}));
    for (std::size_t size = 0; size < 52; ++size) {
        EXPECT_FALSE(bpdu_in(Bytes(octets).first(size)));
    }
    // The length, the LLC header, the protocol and the type.
    for (const std::size_t place : {13, 14, 18, 20}) {
        octets[place] ^= 4U;
        EXPECT_FALSE(bpdu_in(octets)) << place;
        octets[place] ^= 4U;
    }
}

TEST(BridgeFrames, AReportHasTheDocumentedLayoutAndNamesAGroupThatCanBeSteered) {
    const auto group_in = [](Bytes octets) { return parse_report(Frame::parse(octets).value()); };
    Octets octets = encode_report(printers, all_bridges);
    EXPECT_EQ(fmt::format("{:02x}", fmt::join(Bytes(octets).first(20), "")),
              "03524d460001"
              "030000000007"
              "88b5"
              "524d4642"
              "0101");
    EXPECT_EQ(group_in(octets), printers);
    octets[18] = 2;
    EXPECT_EQ(group_in(octets).error(), counters::report_unknown);
    EXPECT_FALSE(group_in(encode_report(printers, MacAddress::broadcast())));
    EXPECT_FALSE(group_in(encode_report(MacAddress::broadcast(), all_bridges)));
    EXPECT_FALSE(group_in(encode_report(bridge_group_address, all_bridges)));
}

TEST(ReportFrames, ABranchLastsForTheExpiryAndAChangeFloodsForAsLong) {
    const BridgeGroup group{printers};
    const BridgeSettings settings{.snooping = {.enabled = false}, .reports = {true, 100s}};
    Lan lan(1);
    Device& device = lan.add_bridge({"B", settings, {{"a"}, {"b"}, {"c"}, {"s"}}});
    Host& source = lan.add_host("s");
    lan.run(164s);  // The ports forward at 30 s, and the root's flag falls 35 s later.
    EXPECT_EQ(crossed(lan, source, group), "a b c s");
    lan.add_host("a").send_frame(encode_report(printers, printers));
    lan.run(50s);
    lan.add_host("b").send_frame(encode_report(printers, all_bridges));
    lan.run(49s);
    EXPECT_EQ(crossed(lan, source, group), "a b s");
    lan.run(2s);
    EXPECT_EQ(crossed(lan, source, group), "b s");
    lan.run(50s);
    EXPECT_EQ(crossed(lan, source, group), "s");
    device.add_member("c", group);
    EXPECT_EQ(crossed(lan, source, group), "c s");
}

TEST(ReportFrames, ThePapersFiguresAndCostsComeOut) {
    EXPECT_THAT(run_figure(1, 1).faults, testing::IsEmpty());
    EXPECT_THAT(run_figure(2, 1).faults, testing::IsEmpty());
    for (const Cost& cost : run_costs(1).rows) {
        EXPECT_TRUE(cost.agrees()) << cost.name << ": " << cost.measured;
    }
}

Result<Config> bridge_with(const std::string& own, const std::string& of_port = "") {
    return parse_config(fmt::format("[[bridge]]\nname = 'br0'\n{}\n[[interface]]\nname = 'a'\n"
                                    "device = 'null'\nbridge = 'br0'\n{}",
                                    own, of_port),
                        "r.toml");
}

TEST(BridgeSettings, AreReadForTheBridgeAndForItsPorts) {
    const ControlConfig config =
        bridge_with(
            "stp = { priority = 0, hello_time = '200ms', max_age = 1, forward_delay = 0.6 }\n"
            "snooping = { querier = true, querier_address = '10.0.0.9', query_interval = 4 }\n"
            "reports.expiry = '2m'",
            "stp = { cost = 4, priority = 16, edge = true }\nsnooping.router = 'Never'")
            .value()
            .control;
    const BridgeSettings& own = config.settings_for("br0").bridge;
    EXPECT_EQ(own.stp, (StpSettings{true, 0, {1s, 200ms, 600ms}}));
    EXPECT_EQ(own.snooping.query_response_interval, 2s);
    EXPECT_EQ(own.snooping.querier_address, Address(0x0a00'0009));
    EXPECT_EQ(own.reports.expiry, 2min);
    EXPECT_EQ(config.settings_for("a").bridge_port,
              (BridgePortSettings{4, 16, true, RouterPort::never}));
}

TEST(BridgeSettings, FaultsSayWhatToDo) {
    const std::vector<std::array<std::string, 3>> cases{
        {"stp.forward_delay = 4", "",
         "twice forward_delay (4 s) must be longer than max_age (20 s)"},
        {"stp.hello_time = 10", "", "max_age (20 s) must be longer than twice hello_time (10 s)"},
        {"stp.cost = 4", "", "move it to its [[interface]]"},
        {"snooping.querier_address = '10.0.0.9'", "", "add snooping.querier = true"},
        {"snooping = { enabled = false, querier = true }", "", "a part of snooping"},
        {"snooping.query_intervall = 4", "", R"(did you mean "query_interval")"},
        {"", "stp.priority = 17", "a multiple of 16"},
        {"", "snooping.querier = true", "move it to its [[bridge]]"},
        {"", "members = ['224.0.0.251']", "224.0.0.251 is reserved"},
        {"", "members = ['02:00:00:00:00:01']", "is not a group"},
    };
    for (const auto& [own, of_port, message] : cases) {
        const Result<Config> config = bridge_with(own, of_port);
        EXPECT_THAT(config ? "" : config.error().message, testing::HasSubstr(message));
    }
}

}  // namespace
}  // namespace ramify::sim::bridge
