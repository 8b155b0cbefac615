#include "common/config.hpp"

#include <gmock/gmock.h>

#include "common/ospf_keys.hpp"
#include "tests/support/results.hpp"

namespace ramify {
namespace {

using namespace std::chrono_literals;
using test::error_of;
using ::testing::HasSubstr;

/// `text` goes on in the table of the interface "a".
Result<Config> with_interface(std::string_view text) {
    return parse_config(
        fmt::format("[[interface]]\nname = 'a'\ndevice = 'af_packet:a'\nprotocol = 'mospf'\n{}",
                    text),
        "f");
}

TEST(OspfConfig, AnInterfaceOverridesTheRoutersDefaults) {
    const auto config = with_interface(R"(
        ospf = { area = "0.0.1.0", hello_interval = 2, network = "point-to-point", key_file = false }
        [ospf]
        default_area = 7
        cost = 3
        key_file = "keys"
        dead_interval = "1m"
        min_ls_interval = 1
        [[ospf.area]]
        id = 256
        stub = true
        ranges = "10.1.0.0/16"
        hidden_ranges = ["10.2.0.0/16"]
        [[ospf.external]]
        prefix = "0.0.0.0/0"
        type = 1
        multicast = false
    )");
    ASSERT_EQ(error_of(config), "ok");
    const ControlConfig& control = config->control;
    EXPECT_EQ(control.settings_for("a").ospf,
              (OspfInterfaceSettings{.area = {256},
                                     .network = OspfNetwork::point_to_point,
                                     .cost = 3,
                                     .hello_interval = 2s,
                                     .dead_interval = 8s}));
    EXPECT_EQ(
        control.defaults.ospf,
        (OspfInterfaceSettings{.area = {7}, .cost = 3, .dead_interval = 60s, .key_file = "keys"}));
    EXPECT_EQ(control.ospf.min_ls_arrival, 200ms);
    EXPECT_EQ(control.ospf.route_metric, 110);
    const OspfAreaSettings& area = control.ospf.areas.at(0);
    EXPECT_TRUE(area.stub && area.ranges.at(0).advertise && !area.ranges.at(1).advertise);
    const OspfExternal& external = control.ospf.externals.at(0);
    EXPECT_TRUE(external.unicast && !external.multicast && !external.is_type_2);
}

TEST(OspfConfig, EachFaultIsExplained) {
    const std::vector<std::pair<std::string_view, std::string_view>> faults{
        {"ospf.cost = 0", "65535"},
        {"ospf.priority = 256", "255"},
        {"ospf.area = 'one'", "is not an area"},
        {"ospf.network = 'nbma'", "point-to-point"},
        {"ospf.hello_interval = '1500ms'", "use whole seconds"},
        {"ospf.dead_interval = 10", "must be longer than hello_interval"},
        {"ospf.key_file = ' '", "it is empty"},
        {"ospf.key_file = true", "name a file"},
        {"ospf.password = 'x'", "key_file"},
        {"ospf.router_id = '1.1.1.1'", "move it to [ospf]"},
        {"ospf.stub = true", "move it to [[ospf.area]]"},
        {"ospf.pasive = true", R"(did you mean "passive")"},
        {"[ospf]\narea = 1", "write default_area"},
        {"[ospf]\nrouter_id = '0.0.0.0'", "means no router"},
        {"[ospf]\nroute_metric = 20", "FRR's routes have 20"},
        {"[ospf]\nmin_ls_arrival = 6", "must not be longer than min_ls_interval"},
        {"[[ospf.area]]\nstub = true", "id"},
        {"[[ospf.area]]\nid = 0\nstub = true", "the backbone cannot be a stub"},
        {"[[ospf.area]]\nid = 1\ndefault_cost = 2", "add stub = true"},
        {"[[ospf.area]]\nid = 1\n[[ospf.area]]\nid = '0.0.0.1'", "described already"},
        {"[[ospf.area]]\nid = 1\nranges = '9.0.0.0/8'\nhidden_ranges = '9.0.0.0/8'", "already"},
        {"[[ospf.external]]\nprefix = '239.0.0.0/8'", "give a unicast prefix"},
        {"[[ospf.external]]\nprefix = '9.0.0.0/8'\nmetric = 16777215", "16777214"},
        {"[[ospf.external]]\nprefix = '9.0.0.0/8'\nunicast = false\nmulticast = false", "nothing"},
        {"[ospf]\nexternal = [{prefix = '9.0.0.0/8'}, {prefix = '9.0.0.0/8'}]", "already"},
    };
    for (const auto& [text, message] : faults) {
        EXPECT_THAT(error_of(with_interface(text)), HasSubstr(std::string(message))) << text;
    }
}

TEST(OspfKeys, AreReadInOrderAroundCommentsAndBlanks) {
    EXPECT_EQ(parse_ospf_keys(" # New.\n\n 9\tHMAC-SHA256   a#b \n0 md5 c", "k").value(),
              (std::vector<OspfKey>{{9, OspfAlgorithm::hmac_sha256, "a#b"},
                                    {0, OspfAlgorithm::md5, "c"}}));
}

TEST(OspfKeys, AFaultNamesItsLineAndNeverTheSecret) {
    std::string many;
    for (unsigned id = 0; id <= most_ospf_keys; ++id) {
        many += fmt::format("{} md5 hush\n", id);
    }
    const std::vector<std::pair<std::string_view, std::string_view>> faults{
        {"# hush", "k: there is no key"},
        {"hush", "k:1: a key has three words"},
        {"1 md5 hush # Old.", "k:1: a key has three words"},
        {"hush md5 1", "k:1: the id is not a number"},
        {"256 md5 hush", "k:1: the id is not a number"},
        {"1 hush md5", "k:1: the algorithm is unknown"},
        {"1 md5 'hush'", "k:1: the secret is in quotes"},
        {"1 md5 hush\xc3\xa9", "k:1: a secret is one word of printable ASCII"},
        {"1 md5 hush5678901234567", "k:1: a secret for md5 has at most 16"},
        {"1 md5 hush\n1 md5 hush", "k:2: there is a key 1 already"},
        {many, "k:17: the limit is 16 keys"},
    };
    for (const auto& [text, message] : faults) {
        const std::string error = error_of(parse_ospf_keys(text, "k"));
        EXPECT_THAT(error, HasSubstr(std::string(message)));
        EXPECT_THAT(error, ::testing::Not(HasSubstr("hush")));
    }
}

}  // namespace
}  // namespace ramify
