#include <gmock/gmock.h>

#include "common/config.hpp"
#include "common/printable.hpp"
#include "rpc/gate.hpp"
#include "tests/support/results.hpp"

namespace ramify::test {
namespace {

using namespace std::chrono_literals;
using testing::HasSubstr;

constexpr std::string_view tls_table = "[tls]\nca_file='ca'\ncert_file='/c'\nkey_file='k'\n";

Result<Config> parse_listeners(std::string_view tls, std::string_view text) {
    return parse_config(fmt::format("interface=[{{name='a',device='null'}}]\n{}{}", tls, text),
                        "/etc/r.toml");
}

TEST(NetworkConfig, EachDaemonGetsItsAddressAndOnlyPlainTurnsTlsOff) {
    const Config config = parse_listeners(tls_table,
                                          "[api]\ncontrol='[::1]'\nread_write='a'\n"
                                          "[metrics]\ndataplane='0.0.0.0:9'\nplain=true")
                              .value();
    EXPECT_EQ(config.dataplane_listeners.api, ListenerSettings());
    EXPECT_EQ(config.control_listeners.api.address, (HostPort{"::1", control_api_port}));
    EXPECT_EQ(config.control_listeners.api.tls, (TlsSettings{"/etc/ca", "/c", "/etc/k"}));
    EXPECT_EQ(config.dataplane_listeners.metrics.address, (HostPort{"0.0.0.0", 9}));
    EXPECT_FALSE(config.dataplane_listeners.metrics.tls);
}

TEST(NetworkConfig, WhatWouldLetInOthersThanMeantIsRefused) {
    const std::vector<std::pair<std::string, std::string>> faults{
        {"", "nobody is let in"},
        {"plain=true\nread_only='a'", "would keep nobody out"},
        {"plain_writes=true\nread_only='a'", "needs plain = true"},
        {"read_only='*.example.net'", "is a pattern"},
        {"read_only='CN=a'", "write the name alone"},
        {"read_only='a'\nread_write='A'", "in read_write too"},
        {"read_only='a'\ncontrol='10.0.0.1:7387'", "another listener has 0.0.0.0:7387"},
        {"read_only='a'\ncontrol='r1'", "is a name"},
        {"read_only='a'\ncontrol='10.1'", "is not a host and a port"},
        {"read_only='a'\ncontrol='::1'", "is not a host and a port"},
        {"read_only='a'\ncontrol='10.0.0.1:0'", "port: "},
        {"read_only='a'\n[metrics]\ncontrol='10.0.0.1'\nplain=true", "lacks a port"},
    };
    for (const auto& [more, message] : faults) {
        EXPECT_THAT(error_of(parse_listeners(tls_table, "[api]\ndataplane='0.0.0.0'\n" + more)),
                    HasSubstr(message));
    }
    EXPECT_THAT(error_of(parse_listeners("", "[metrics]\ncontrol='10.0.0.1:9'\nread_only='a'")),
                HasSubstr("a listener needs TLS"));
}

TEST(Printable, KeepsTextAndEscapesWhatSteersATerminal) {
    EXPECT_EQ(printable("caf\xc3\xa9 \xf0\x9f\x8c\xb3"), "caf\xc3\xa9 \xf0\x9f\x8c\xb3");
    EXPECT_EQ(printable("\x1b\n\x7f\xc2\x9b\xe2\x80\xa8"), R"(\x1b\x0a\x7f\xc2\x9b\xe2\x80\xa8)");
    EXPECT_EQ(printable("\x9b\xc0\x9b\xed\xa0\x80\xe2"), R"(\x9b\xc0\x9b\xed\xa0\x80\xe2)");
    EXPECT_EQ(printable_lines("a\r\n"), "a\\x0d\n");
}

TEST(Gate, ACallCountsUntilItsLastHolderLetsGo) {
    Gate gate({.services = {{.name = "S", .read_only = {"Get"}}}});
    gate.configure({.max_calls = 1});
    auto relayed = gate.admit({"h"}, "/S/Get", {}).value();
    auto handled = gate.find(relayed->id);
    relayed.reset();
    EXPECT_THAT(error_of(gate.admit({"h"}, "/S/Get", {})), HasSubstr("raise max_calls"));
    EXPECT_TRUE(gate.admit({"other"}, "/S/Get", {}));
    handled.reset();
    EXPECT_TRUE(gate.admit({"h"}, "/S/Get", {}));
}

TEST(Gate, EachClientHasItsRateAndItsStreamsWaitBeforeItsCallsFail) {
    Gate gate({.services = {{.name = "S"}}});
    gate.configure({.plain_writes = true, .call_rate = 4});
    const Gate::Clock::time_point start;
    const auto stream = gate.admit({"h"}, "/S/Put", start).value();
    EXPECT_EQ(gate.pace(*stream, start), 0ms);
    EXPECT_EQ(gate.pace(*stream, start), 250ms);
    EXPECT_TRUE(gate.admit({"h"}, "/S/Put", start));
    EXPECT_THAT(error_of(gate.admit({"h"}, "/S/Put", start + 249ms)), HasSubstr("call_rate"));
    EXPECT_TRUE(gate.admit({"other"}, "/S/Put", start));
    EXPECT_TRUE(gate.admit({"h"}, "/S/Put", start + 250ms));
}

}  // namespace
}  // namespace ramify::test
