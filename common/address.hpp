#pragma once

#include <array>
#include <compare>
#include <cstdint>
#include <string>
#include <string_view>

#include <fmt/format.h>

#include "common/error.hpp"

namespace ramify {

/// An IPv4 address.
class Address {
public:
    constexpr Address() = default;
    constexpr explicit Address(std::uint32_t bits) : bits_(bits) {}
    static Result<Address> parse(std::string_view text);

    /// In host byte order.
    constexpr std::uint32_t bits() const { return bits_; }
    constexpr bool is_multicast() const { return bits_ >> 28U == 0xe; }
    constexpr bool is_broadcast() const { return bits_ == 0xffff'ffff; }

    /// False for the martians of RFC 1812 section 5.3.7: networks 0 and 127, classes D and E.
    constexpr bool is_host() const {
        const std::uint32_t network = bits_ >> 24U;
        return network != 0 && network != 127 && network < 224;
    }

    /// Whether a router may forward its packets: not if it is link-local (RFC 3927 section 7).
    constexpr bool is_routable_source() const { return is_host() && bits_ >> 16U != 0xa9fe; }

    std::string to_string() const;
    constexpr auto operator<=>(const Address&) const = default;

private:
    std::uint32_t bits_ = 0;
};

/// The addresses that share their first `length` bits.
class Prefix {
public:
    constexpr Prefix() = default;
    /// Clears the bits of `address` past `length`.
    constexpr Prefix(Address address, std::uint8_t length)
        : address_(address.bits() & mask(length)), length_(length) {}
    /// Takes "10.0.0.0/8", or a bare address as /32. Refuses set bits past the length.
    static Result<Prefix> parse(std::string_view text);

    constexpr Address address() const { return address_; }
    constexpr std::uint8_t length() const { return length_; }
    constexpr bool is_single() const { return length_ == 32; }
    constexpr bool contains(Address other) const {
        return (other.bits() & mask(length_)) == address_.bits();
    }
    constexpr bool contains(Prefix other) const {
        return other.length_ >= length_ && contains(other.address_);
    }

    std::string to_string() const;
    /// Like to_string, but a single address has no "/32".
    std::string to_short_string() const;
    constexpr auto operator<=>(const Prefix&) const = default;

private:
    static constexpr std::uint32_t mask(std::uint8_t length) {
        return static_cast<std::uint32_t>(~(0xffff'ffffULL >> length));
    }

    Address address_;
    std::uint8_t length_ = 0;
};

inline constexpr Prefix all_groups{Address(0xe000'0000), 4};
inline constexpr Prefix link_local_groups{Address(0xe000'0000), 24};
inline constexpr Prefix scoped_groups{Address(0xef00'0000), 8};  ///< RFC 2365 section 4.
inline constexpr Prefix local_scope{Address(0xefff'0000), 16};   ///< RFC 2365 section 6.1.

/// A group, or a prefix of groups.
Result<Prefix> parse_groups(std::string_view text);

/// An address of the router, with the length of its subnet: "192.0.2.1/24".
struct InterfaceAddress {
    Address address;
    std::uint8_t length = 32;

    static Result<InterfaceAddress> parse(std::string_view text);
    Prefix subnet() const { return {address, length}; }
    std::string to_string() const;
    auto operator<=>(const InterfaceAddress&) const = default;
};

/// An address and a UDP port.
struct Endpoint {
    Address address;
    std::uint16_t port = 0;

    /// "192.0.2.1:5000". Refuses port 0.
    static Result<Endpoint> parse(std::string_view text);
    std::string to_string() const;
    auto operator<=>(const Endpoint&) const = default;
};

/// An Ethernet address.
struct MacAddress {
    std::array<std::uint8_t, 6> bytes{};

    /// Takes the address of a single station only.
    static Result<MacAddress> parse(std::string_view text);
    /// Takes groups too.
    static Result<MacAddress> parse_any(std::string_view text);
    static constexpr MacAddress broadcast() { return {{0xff, 0xff, 0xff, 0xff, 0xff, 0xff}}; }

    /// The address as a number of 48 bits, with its first byte the highest.
    constexpr std::uint64_t bits() const {
        std::uint64_t number = 0;
        for (const std::uint8_t byte : bytes) {
            number = number << 8U | byte;
        }
        return number;
    }
    static constexpr MacAddress from_bits(std::uint64_t number) {
        MacAddress mac;
        for (std::size_t i = mac.bytes.size(); i-- != 0; number >>= 8U) {
            mac.bytes[i] = static_cast<std::uint8_t>(number);
        }
        return mac;
    }

    constexpr bool is_multicast() const { return (bytes[0] & 1U) != 0; }
    std::string to_string() const;
    auto operator<=>(const MacAddress&) const = default;
};

/// The address of a multicast group.
class Group {
public:
    constexpr Group() = default;
    /// `address` must be a multicast address.
    constexpr explicit Group(Address address) : address_(address) {}
    static Result<Group> parse(std::string_view text);

    constexpr Address address() const { return address_; }
    constexpr bool is_link_local() const { return link_local_groups.contains(address_); }

    /// RFC 1112 section 6.4.
    constexpr MacAddress mac() const {
        const auto byte = [&](unsigned shift, unsigned mask) {
            return static_cast<std::uint8_t>(address_.bits() >> shift & mask);
        };
        return {{0x01, 0x00, 0x5e, byte(16, 0x7f), byte(8, 0xff), byte(0, 0xff)}};
    }

    std::string to_string() const { return address_.to_string(); }
    constexpr auto operator<=>(const Group&) const = default;

private:
    Address address_ = all_groups.address();
};

/// The packets from one source to one group.
struct Flow {
    Address source;
    Group group;

    auto operator<=>(const Flow&) const = default;
};

}  // namespace ramify

/// Lets fmt print whatever has a `to_string()`.
template <class T>
    requires requires(const T& value) {
        { value.to_string() } -> std::same_as<std::string>;
    }
struct fmt::formatter<T> : fmt::formatter<fmt::string_view> {
    auto format(const T& value, fmt::format_context& context) const {
        return fmt::formatter<fmt::string_view>::format(value.to_string(), context);
    }
};
