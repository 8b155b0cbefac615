#include "common/wire.hpp"

#include <gmock/gmock.h>

#include "tests/support/results.hpp"

namespace ramify::test {
namespace {

using testing::ElementsAre;
using testing::HasSubstr;

TEST(Checksum, IsThatOfRfc1071Section3) {
    const std::array<std::uint8_t, 8> data{0x00, 0x01, 0xf2, 0x03, 0xf4, 0xf5, 0xf6, 0xf7};
    EXPECT_EQ(ones_complement_sum(data), 0xddf2);
    EXPECT_EQ(ones_complement_sum(Bytes(data).first(3)), 0xf201);
}

TEST(ByteReader, AReadPastTheEndGivesZeroAndIsRemembered) {
    const std::array<std::uint8_t, 3> data{1, 2, 3};
    ByteReader reader(data);
    EXPECT_EQ(reader.u16(), 0x0102);
    EXPECT_TRUE(reader.ok());
    EXPECT_EQ(reader.u16(), 0);
    EXPECT_EQ(reader.u8(), 0);
    EXPECT_FALSE(reader.ok());
}

TEST(ByteWriter, StopsAtTheEnd) {
    std::array<std::uint8_t, 4> data{};
    ByteWriter writer(MutableBytes(data).first(3));
    EXPECT_FALSE(writer.u16(0x0102).bytes(Bytes(data).first(2)).u8(9).ok());
    EXPECT_THAT(data, ElementsAre(1, 2, 0, 0));
}

TEST(Group, ItsEthernetAddressHasItsLow23Bits) {
    EXPECT_EQ(Group::parse("239.255.255.250")->mac().to_string(), "01:00:5e:7f:ff:fa");
    EXPECT_EQ(Group::parse("232.129.2.3")->mac(), Group::parse("224.1.2.3")->mac());
}

TEST(Address, OnlyThePlainFormParses) {
    EXPECT_EQ(Address::parse("192.0.2.1")->bits(), 0xc000'0201);
    for (const auto* text :
         {"", "1.2.3", "1.2.3.4.5", "1.2.3.256", "01.2.3.4", " 1.2.3.4", "0x1.2.3.4"}) {
        EXPECT_THAT(error_of(Address::parse(text)), HasSubstr("is not an address")) << text;
    }
    EXPECT_EQ(Address::parse("2001:db8::1").error().code, ErrorCode::unsupported);
}

TEST(Prefix, SlashZeroHoldsEverythingAndStrayBitsAreRefused) {
    EXPECT_TRUE(Prefix::parse("0.0.0.0/0")->contains(Address(0xffff'ffff)));
    EXPECT_FALSE(Prefix::parse("10.0.0.0/9")->contains(*Prefix::parse("10.0.0.0/8")));
    EXPECT_THAT(error_of(Prefix::parse("10.1.0.0/8")), HasSubstr("did you mean 10.0.0.0/8?"));
    EXPECT_THAT(error_of(Prefix::parse("10.0.0.0/33")), HasSubstr("from 0 to 32"));
    EXPECT_THAT(error_of(parse_groups("192.0.0.0/2")), HasSubstr("is not multicast"));
}

}  // namespace
}  // namespace ramify::test
