#include "common/config.hpp"

#include <gmock/gmock.h>

namespace ramify {
namespace {

using namespace std::chrono_literals;

/// `lines` follow an interface, and start at line 5.
Result<Config> parse_with(const std::string& lines) {
    return parse_config("[[interface]]\nname = 'a'\ndevice = 'null'\nprotocol = 'dvmrp'\n" + lines,
                        "r.toml");
}

TEST(ControlConfig, AnInterfaceOverridesTheSectionsAndTemplatesCoverTheRest) {
    const ControlConfig config = parse_with(R"(
        igmp.version = 2
        dvmrp = { metric = 3, subnets = ["0.0.0.0/0"] }
        [igmp]
        query_interval = "4s"
        static_groups = "232.1.1.1 from 10.0.0.2"
        [dvmrp]
        metric = 2
        probe_interval = 0.5
        report_interval = "3 min"
        [[interface_template]]
        names = "tun*"
        protocol = "dvmrp")")
                                     .value()
                                     .control;
    const InterfaceSettings& own = config.settings_for("a");
    EXPECT_EQ(own.igmp.version, 2);
    EXPECT_EQ(own.igmp.query_response_interval, 2s);
    EXPECT_EQ(own.igmp.static_groups.at(0).to_string(), "232.1.1.1 from 10.0.0.2");
    EXPECT_EQ(own.dvmrp.metric, 3);
    EXPECT_EQ(config.dvmrp.neighbor_timeout, 1750ms);
    EXPECT_EQ(config.dvmrp.route_timeout, 7min);
    EXPECT_EQ(config.settings_for("tun7").protocol, ProtocolKind::dvmrp);
    EXPECT_EQ(config.settings_for("tun7").dvmrp.metric, 2);
    EXPECT_EQ(config.settings_for("vlan7").protocol, ProtocolKind::static_rpf);
}

TEST(ControlConfig, AGatewaysTunnelIsCentralWithoutIgmpWhateverTemplatesSay) {
    const ControlConfig config = parse_with(R"(
        [[interface_template]]
        names = "lan*"
        protocol = "central"
        central = { cost = 65535, capacity = "1G" }
        [[interface_template]]
        names = "*"
        protocol = "dvmrp")")
                                     .value()
                                     .control;
    EXPECT_TRUE(config.settings_for("lan1").central ==
                (CentralInterfaceSettings{65'535, 1'000'000'000}));
    EXPECT_EQ(config.settings_for("cm-1").protocol, ProtocolKind::central);
    EXPECT_FALSE(config.settings_for("cm-1").igmp.enabled);
    EXPECT_EQ(config.settings_for("cm1").protocol, ProtocolKind::dvmrp);
}

TEST(ControlConfig, AFaultIsNamedWithItsLineAndARemedy) {
    for (const auto& [lines, words] : std::vector<std::pair<std::string, std::string>>{
             {"dvmrp.metrik = 2",
              R"(r.toml:5: interface "a": dvmrp: unknown key "metrik"; did you mean "metric"?)"},
             {"dvmrp.version = 2", "use 3, or 1 for RFC 1075"},
             {"dvmrp.metric = 32", "use 1 to 31"},
             {"dvmrp = true", "write lines like dvmrp.KEY = VALUE"},
             {"dvmrp = { version = 1, metric = 16 }", "raise infinity"},
             {"dvmrp.subnets = '8.0.0.0/6'", "/8 or longer"},
             {"dvmrp.probe_interval = 1", "the whole router; move it to [dvmrp]"},
             {"dvmrp.import_filter = 'accept 10.0.0.0/8'", "allow PREFIX"},
             {"igmp.static_groups = '224.0.0.251'", "never routed"},
             {"igmp.query_response_interval = 200", "must be longer"},
             {"igmp.query_interval = '2 days'", "is not a time"},
             {"igmp.query_interval = nan", "out of range"},
             {"central.cost = 1", R"(add protocol = "central")"},
             {"[[interface_template]]\nnames = 't*'\nprotocol = 'central'\ncentral.cost = 0",
              "use 1 to 65535"},
             {"[[interface_template]]\nnames = 't*'\nprotocol = 'central'\ncentral.capacity = 0",
              "out of range"},
             {"[dvmrp]\nneighbor_timeout = 5", "r.toml:6"},
             {"[dvmrp]\nalgorithm = 'trbp'", R"(did you mean "trpb"?)"},
             {"[[interface_template]]\nnames = 't*'\ndvmrp.metric = 2",
              R"(add protocol = "dvmrp")"},
         }) {
        const auto config = parse_with(lines);
        ASSERT_FALSE(config) << lines;
        EXPECT_THAT(config.error().message, ::testing::HasSubstr(words));
    }
}

}  // namespace
}  // namespace ramify
