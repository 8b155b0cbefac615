#include "common/text.hpp"

#include <gmock/gmock.h>

#include "common/text_file.hpp"
#include "tests/support/results.hpp"

namespace ramify::test {
namespace {

using namespace std::string_literals;
using testing::HasSubstr;

TEST(DecodeText, EveryDeclaredEncodingAndLineEndGivesTheSameText) {
    for (const std::string& bytes : {
             "a\n\xc3\xa9\n"s,
             "\xef\xbb\xbf\x61\r\n\xc3\xa9\r\n"s,
             "a\r\xc3\xa9\r"s,
             "\xff\xfe\x61\0\r\0\n\0\xe9\0\n\0"s,
             "\xfe\xff\0\x61\0\n\0\xe9\0\n"s,
             "\xff\xfe\0\0\x61\0\0\0\n\0\0\0\xe9\0\0\0\n\0\0\0"s,
         }) {
        EXPECT_EQ(decode_text(bytes, "f").value_or("refused"), "a\n\xc3\xa9\n");
    }
}

TEST(DecodeText, AnUndeclaredEncodingIsRefusedAtItsLine) {
    EXPECT_EQ(error_of(decode_text("a\r\ncaf\xe9\n", "f")),
              "f:2: the text is not valid UTF-8; save the file as UTF-8");
    EXPECT_THAT(error_of(decode_text("a\0b\0"s, "f")), HasSubstr("f:1: there is a NUL byte"));
    EXPECT_THAT(error_of(decode_text("\xff\xfe\x61\0\n"s, "f")), HasSubstr("not valid UTF-16LE"));
}

TEST(Quote, ShowsInvisibleCharactersAndKeepsThemFromTheTerminal) {
    EXPECT_THAT(quote("a\x1b[2J\xc2\xa0"), testing::MatchesRegex("\"a\\\\[ -~]+\""));
    EXPECT_LT(quote(std::string(10'000, 'x')).size(), 200);
}

TEST(ParseNumber, TakesDecimalsInRangeOnly) {
    EXPECT_EQ(parse_number("010", 0, 10).value_or(0), 10);
    for (const auto* text : {"", "-1", "11", "1.0", "0x1", "1 ", "99999999999999999999999"}) {
        EXPECT_FALSE(parse_number(text, 0, 10)) << text;
    }
}

TEST(BitRate, ReadsWhatOperatorsWriteAndWhatItPrints) {
    EXPECT_EQ(parse_bit_rate("1.5 Gbit/s").value_or(0), 1'500'000'000);
    EXPECT_EQ(parse_bit_rate("10Mbps").value_or(0), 10'000'000);
    EXPECT_EQ(parse_bit_rate(format_bit_rate(64'500)).value_or(0), 64'500);
    for (const auto* text : {"", "fast", "-1M", "10MB/s", "nan", "1e30"}) {
        EXPECT_FALSE(parse_bit_rate(text)) << text;
    }
}

}  // namespace
}  // namespace ramify::test
