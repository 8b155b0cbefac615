#include <gmock/gmock.h>

#include "cli/commands.hpp"
#include "tests/support/results.hpp"

namespace ramify::test {
namespace {

using testing::HasSubstr;

Result<Update> parse(std::string_view line) {
    std::vector<std::string_view> words;
    TRY(split_words(line, words));
    return parse_command(words, write_commands(), [](const std::string& name) {
        return Interface{.name = name, .mtu = 1400, .boundaries = {scoped_groups}};
    });
}

TEST(Grammar, EverySpellingOfACommandMeansTheSame) {
    const Entry expected = Mroute{.key = {std::nullopt, *parse_groups("232.0.0.0/8")},
                                  .input = "up0",
                                  .outputs = {{"a", 0}, {"B", 32}}};
    for (const auto* line : {
             "mroute add * 232.0.0.0/8 --in up0 --out a,B:32",
             "\t MROUTE Add '*'  232.0.0.0/8 --IN=up0 --out=\"a, B:32\"  # why",
             "mroute add --out a,B:32 --in up0 \"*\" 232.0.0.0/8",
         }) {
        const auto update = parse(line);
        ASSERT_EQ(error_of(update), "ok") << line;
        EXPECT_TRUE(update->entry == expected) << line;
    }
}

TEST(Grammar, SetChangesOnlyWhatItNamesAndAnEmptyListClears) {
    const Entry expected = Interface{.name = "a", .mtu = 1400, .rate_limit_bps = 1'500'000};
    EXPECT_TRUE(parse("interface set a --rate-limit 1.5M --boundaries ''")->entry == expected);
    EXPECT_TRUE(parse("interface set a --boundaries= --rate-limit 1500k")->entry == expected);
}

TEST(Grammar, AnErrorNamesTheCauseAndTheRemedy) {
    for (const auto& [line, message] : std::initializer_list<std::pair<const char*, const char*>>{
             {"mrout add", R"(no command "mrout"; did you mean "mroute"?)"},
             {"mroute", R"(mroute has no command ""; )"},
             {"mroute add * 232.1.1.1 --inn a", R"(no option "--inn"; did you mean "--in"?)"},
             {"mroute add * 232.1.1.1 --in", "--in lacks its value; write --in IF"},
             {"mroute add * 232.1.1.1 --in --out a", "--in lacks its value"},
             {"mroute add * 232.1.1.1 --in a --in b", "--in is given twice"},
             {"mroute add * 232.1.1.1 --in a --rpf", "one of --in IF, --rpf and --io-set"},
             {"mroute add * 232.1.1.1 --rpf --out a, b", R"("b" is one word too many)"},
             {"mroute add * 232.1.1.1 --rpf --out a:256", "--out: TTL threshold: "},
             {"mroute add * 232.1.1.1 --rpf --others-miss", "use --io-set"},
             {"mroute add * 232.1.1.1 --rpf --burst 9", "add --police RATE"},
             {"mroute add * 232.1.1.1 --rpf --police fast", "--police: "},
             {"mroute add * 232.1.1.1 --rpf --police 1M --burst 1073741825", "--burst: "},
             {"mroute add * --rpf", "mroute add lacks its GROUP"},
             {"mroute add '* 232.1.1.1", "does not end with its word; close it"},
             {"mroute add * 10.0.0.1 --rpf", R"(group: "10.0.0.1" is not multicast)"},
             {"mroute add * ff3e::1 --rpf", "this release routes IPv4 only"},
             {"rpf add 10.0.0.1/8 a", "did you mean 10.0.0.0/8?"},
             {"rpf del 10.0.0.0/8 --force", R"(no option "--force"; remove it)"},
             {"interface add a --vlan 5", "either --parent IF --vlan ID, --port PORT, or"},
             {"interface add a --tunnel gre --local 10.0.0.1", "--remote ADDRESS"},
             {"interface add a --port a --key 1", "say what carries it"},
             {"interface add a --tunnel gree --local 1.1.1.1 --remote 2.2.2.2",
              R"(did you mean "gre"?)"},
             {"interface set a --tunnel-ttl 9", "is not a tunnel"},
             {"interface set a --reunite --no-reunite", "give one"},
             {"mft add 10.0.0.2 10.0.1.2:1", "root: "},
             {"mft add 10.0.0.2:1 10.0.1.2:1 --receivers 10.0.2.2:1@", "--receivers: source: "},
             {"mft add 10.0.0.2:1 10.0.1.2:1 --out a", "only a gateway has outputs"},
             {"route add 10.0.0.0/8", "one of --via IF:GATEWAY, --host and --discard"},
             {"route add 10.0.0.0/8 --via 10.0.1.2", R"(write "INTERFACE:10.0.1.2")"},
         }) {
        EXPECT_THAT(error_of(parse(line)), HasSubstr(message)) << line;
    }
}

}  // namespace
}  // namespace ramify::test
