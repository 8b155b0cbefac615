#include "common/config.hpp"

#include <filesystem>
#include <fstream>

#include <gmock/gmock.h>

#include "common/key_file.hpp"

namespace ramify {
namespace {

/// `lines` are in [reunite], and start at line 5.
Result<Config> parse_reunite(const std::string& lines) {
    return parse_config("[[interface]]\nname = 'a'\ndevice = 'null'\n[reunite]\n" + lines,
                        "r.toml");
}

Result<std::vector<std::string>> read_keys(const std::string& text) {
    const std::string path = fmt::format("{}ramify-key-{}", ::testing::TempDir(), ::getpid());
    std::ofstream(path) << text;
    auto keys = read_key_file(path);
    std::filesystem::remove(path);
    return keys;
}

TEST(ReuniteConfig, AKeyTurnsTheUpstreamCheckOnAndAGroupTakesItsRootsPort) {
    EXPECT_FALSE(parse_reunite("").value().control.reunite.check_upstream);
    const ReuniteSettings reunite = parse_reunite(R"(
        key_file = "k"
        variant = 2
        roots = ["allow 10.0.0.0/8", "deny 0.0.0.0/0"]
        gateway = [{ root = "10.0.0.2:5000", group = "239.1.1.1" },
                   { root = "10.0.0.2:5001", group = "239.1.1.2:7" }])")
                                        .value()
                                        .control.reunite;
    EXPECT_TRUE(reunite.check_upstream);
    EXPECT_EQ(reunite.variant, ReuniteVariant::two);
    EXPECT_EQ(reunite.gateways.at(0).group.to_string(), "239.1.1.1:5000");
    EXPECT_EQ(reunite.gateways.at(1).group.to_string(), "239.1.1.2:7");
}

TEST(ReuniteConfig, AFaultSaysWhereAndWhatToDo) {
    const std::string gateway = "[[reunite.gateway]]\nroot = '10.0.0.2:5'\ngroup = '239.1.1.1'\n";
    const std::vector<std::pair<std::string, std::string>> faults{
        {"roots = 'allow 10.0.0.0/8'", R"(r.toml:5: .*end it with "deny 0.0.0.0/0")"},
        {"receivers = '10.0.0.0/8'", R"(r.toml:5: .*write "allow PREFIX" or "deny PREFIX"$)"},
        {"to1 = 5", "r.toml:5: .*each root chooses"},
        {"key = 'secret'", "r.toml:5: .*key_file"},
        {"gateway_pool = '224.0.0.0/8'", "r.toml:5: .*like 239.192.0.0/16"},
        {"[[reunite.gateway]]\nroot = '10.0.0.2'\ngroup = '239.1.1.1'",
         "r.toml:6: .*like 10.0.0.2:5000"},
        {gateway + gateway, "r.toml:9: .*is mapped to 239.1.1.1:5 already"},
        {"roots = 'deny 10.0.0.2'\n" + gateway, "r.toml:7: .*denies 10.0.0.2"},
    };
    for (const auto& [lines, message] : faults) {
        const auto config = parse_reunite(lines);
        ASSERT_FALSE(config) << lines;
        EXPECT_THAT(config.error().message, ::testing::ContainsRegex(message));
    }
}

TEST(KeyFile, ItHasAKeyALineAndErrorsShowNone) {
    EXPECT_THAT(read_keys("# new\r\n 0123456789abcdef \r\n\r\nfedcba9876543210").value(),
                ::testing::ElementsAre("0123456789abcdef", "fedcba9876543210"));
    const std::string key = "secretsecretsecret\n";
    for (const std::string& text : {std::string(), std::string("secret"), "secret " + key,
                                    fmt::format("{0}{0}{0}{0}{0}", key)}) {
        const auto keys = read_keys(text);
        ASSERT_FALSE(keys) << text;
        EXPECT_THAT(keys.error().message, ::testing::Not(::testing::HasSubstr("secret")));
    }
}

}  // namespace
}  // namespace ramify
