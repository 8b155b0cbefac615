#include <gmock/gmock.h>

#include "common/controller_file.hpp"
#include "tests/support/results.hpp"

namespace ramify {
namespace {

using namespace std::chrono_literals;
using test::error_of;
using testing::HasSubstr;

constexpr std::string_view one_router = R"([[router]]
name = "r1"
dataplane = "unix:/run/r1/dataplane.sock"
control = "unix:///run/r1/control.sock"
)";

Result<ControllerConfig> parse_gateway(std::string_view more) {
    return parse_controller_config(fmt::format("{}{}", one_router, more), "/etc/gateway.toml");
}

TEST(ControllerFile, RoutersAreEnough) {
    const auto config = parse_gateway("");
    ASSERT_EQ(error_of(config), "ok");
    const auto& gateway = std::get<GatewayConfig>(config->role);
    EXPECT_EQ(gateway.settings.routers.at(0).dataplane, "/run/r1/dataplane.sock");
    EXPECT_EQ(gateway.settings.routers.at(0).control, "/run/r1/control.sock");
    EXPECT_THAT(gateway.database, testing::EndsWith("/controller.db"));
    EXPECT_FALSE(gateway.name.empty());
    EXPECT_FALSE(gateway.etcd);
}

TEST(ControllerFile, ReadsAGatewaysKeys) {
    const auto config = parse_gateway(R"(border_address = "192.0.2.1"
        [gateway]
        domain = "paris"
        source_trees = []
        allocate = "239.200.0.0/24"
        probe_interval = 0
        flow_timeout = "1.5s"
        [[root]]
        name = "west"
        address = "unix:/run/west/controller.sock"
        [[domain]]
        name = "paris"
        [[domain]]
        name = "oslo"
        [[domain]]
        name = "rome"
        distance = 3
        [etcd]
        endpoints = ["https://[2001:db8::1]:2379/"]
        ca_file = "ca.pem"
    )");
    ASSERT_EQ(error_of(config), "ok");
    const auto& gateway = std::get<GatewayConfig>(config->role);
    const GatewaySettings& settings = gateway.settings;
    EXPECT_TRUE(settings.source_trees.empty());
    EXPECT_EQ(settings.allocate.at(0).to_string(), "239.200.0.0/24");
    EXPECT_EQ(settings.probe_interval, 0s);
    EXPECT_EQ(settings.flow_timeout, 2s);
    EXPECT_THAT(settings.distances,
                testing::ElementsAre(testing::Pair("oslo", 10), testing::Pair("rome", 3)));
    const EtcdSettings etcd = gateway.etcd.value_or(EtcdSettings());
    EXPECT_EQ(etcd.endpoints.at(0).place, "[2001:db8::1]:2379");
    EXPECT_EQ(etcd.prefix, "/ramify/paris/");
    EXPECT_EQ(etcd.ca_file, "/etc/ca.pem");
    EXPECT_EQ(gateway.database, "");
}

TEST(ControllerFile, ARootControllerSkipsItselfAmongItsPeers) {
    const auto config = parse_controller_config(R"(
        root = [{name = "west", address = "unix:/w"}, {name = "east", address = "unix:/e"}]
        [root_controller]
        name = "west"
    )",
                                                "root.toml");
    ASSERT_EQ(error_of(config), "ok");
    const auto& peers = std::get<RootSettings>(config->role).peers;
    ASSERT_EQ(peers.size(), 1);
    EXPECT_EQ(peers[0].socket, "/e");
}

TEST(ControllerFile, AFaultNamesItsPlaceAndItsRemedy) {
    const std::vector<std::pair<std::string, std::string>> faults{
        {"tunel_address = 1",
         R"(:5: router "r1": unknown key "tunel_address"; did you mean "tunnel_address"?)"},
        {R"(border_address = "239.1.1.1")", "is not a host's address"},
        {std::string(one_router), R"(:6: router "r1": name: /etc/gateway.toml:1 has the same)"},
        {std::string(one_router), "dataplane: /etc/gateway.toml:1 has the same"},
        {"[[root]]\nname = 'a'", R"(address is missing; add a line like address = "unix:/)"},
        {"[[root]]\nname = 'a'\naddress = '192.0.2.1:50051'", "this address needs TLS"},
        {"[[root]]\nname = 'a'\naddress = '/run/a.sock'", R"(write "unix:/run/a.sock")"},
        {"[[root]]\nname = 'a'\naddress = 'unix:a.sock'", "is not the whole path"},
        {"[[root]]\nname = 'a'\naddress = 'unix:/" + std::string(107, 'a') + "'", "too long"},
        {"[gateway]\nprobe_interval = '1ms'", "use 0.05 s or more, or 0 for never"},
        {"[gateway]\nallocate = ['224.0.0.0/8']", "never routed"},
        {"[root_controller]", "router: that is for a gateway"},
        {"[etcd]", "endpoints is missing"},
        {"[etcd]\nendpoints = []", "list 1 to 16"},
        {"[etcd]\nendpoints = 'a:2379'", "is not one endpoint"},
        {"[etcd]\nendpoints = 'http://a:1,http://b:1'", "is not one endpoint"},
        {"[etcd]\nendpoints = 'http://a:1'\nca_file = 'a'", "start each with https://"},
        {"[etcd]\nendpoints = 'https://a:1'\nkey_file = 'a'", "cert_file is missing"},
        {"[etcd]\nendpoints = 'http://a:1'\n[gateway]\ndatabase = 'a'", "remove one"},
    };
    for (const auto& [more, message] : faults) {
        EXPECT_THAT(error_of(parse_gateway(more)), HasSubstr(message)) << more;
    }
    EXPECT_THAT(error_of(parse_controller_config("", "a")), HasSubstr("there is no router"));
    EXPECT_THAT(error_of(parse_gateway("[etcd]\nendpoints = 'http://me:hush@a:1'")),
                testing::AllOf(HasSubstr("not supported"), testing::Not(HasSubstr("hush"))));
}

TEST(ControllerFile, IsToldFromARoutersFile) {
    constexpr std::string_view router = "[[interface]]\nname = 'a'\n";
    EXPECT_TRUE(is_controller_config(one_router));
    EXPECT_TRUE(is_controller_config("[root_controller]"));
    EXPECT_FALSE(is_controller_config(fmt::format("{}[[router]]", router)));
    EXPECT_THAT(error_of(parse_controller_config(router, "a")), HasSubstr("a router's file"));
}

}  // namespace
}  // namespace ramify
