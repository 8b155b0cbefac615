#include "common/address.hpp"

#include <algorithm>
#include <charconv>

#include <arpa/inet.h>
#include <fmt/format.h>

#include "common/text.hpp"

namespace ramify {
namespace {

bool parse_with_libc(int family, std::string_view text, void* result) {
    std::array<char, INET6_ADDRSTRLEN + 1> terminated{};
    if (text.size() >= terminated.size() || text.contains('\0')) {
        return false;
    }
    std::ranges::copy(text, terminated.begin());
    return inet_pton(family, terminated.data(), result) == 1;
}

/// "ADDRESS" or "ADDRESS/LENGTH", with nothing checked between the two.
Result<InterfaceAddress> parse_with_length(std::string_view text) {
    const std::size_t slash = text.find('/');
    const Address address = TRY(Address::parse(text.substr(0, slash)));
    if (slash == std::string_view::npos) {
        return InterfaceAddress{address, 32};
    }
    const auto length = parse_as<std::uint8_t>(text.substr(slash + 1), 0, 32);
    if (!length) {
        return invalid("{} needs a prefix length from 0 to 32 after the slash", quote(text));
    }
    return InterfaceAddress{address, *length};
}

std::unexpected<Error> not_a_group(std::string_view text) {
    return invalid("{} is not multicast; groups run from 224.0.0.0 to 239.255.255.255",
                   quote(text));
}

}  // namespace

Result<Address> Address::parse(std::string_view text) {
    if (in_addr parsed{}; parse_with_libc(AF_INET, text, &parsed)) {
        return Address(ntohl(parsed.s_addr));
    }
    if (in6_addr parsed{}; parse_with_libc(AF_INET6, text, &parsed)) {
        return fail(ErrorCode::unsupported, "{} is an IPv6 address; this release routes IPv4 only",
                    quote(text));
    }
    return invalid(
        "{} is not an address; write four numbers from 0 to 255 without leading zeros, "
        "like 192.0.2.1",
        quote(text));
}

std::string Address::to_string() const {
    return fmt::format("{}.{}.{}.{}", bits_ >> 24U, bits_ >> 16U & 0xffU, bits_ >> 8U & 0xffU,
                       bits_ & 0xffU);
}

Result<Prefix> Prefix::parse(std::string_view text) {
    const InterfaceAddress parsed = TRY(parse_with_length(text));
    if (parsed.subnet().address() != parsed.address) {
        return invalid("{} has bits set past its length; did you mean {}?", quote(text),
                       parsed.subnet());
    }
    return parsed.subnet();
}

std::string Prefix::to_string() const {
    return fmt::format("{}/{}", address_, length_);
}

std::string Prefix::to_short_string() const {
    return is_single() ? address_.to_string() : to_string();
}

Result<Prefix> parse_groups(std::string_view text) {
    const Prefix groups = TRY(Prefix::parse(text));
    if (!all_groups.contains(groups)) {
        return not_a_group(text);
    }
    return groups;
}

Result<InterfaceAddress> InterfaceAddress::parse(std::string_view text) {
    const InterfaceAddress parsed = TRY(parse_with_length(text));
    if (!text.contains('/')) {
        return invalid("{} lacks the length of its subnet; write it like {}/24", quote(text), text);
    }
    if (!parsed.address.is_host()) {
        return invalid("{} cannot be an interface's address; use a unicast one", quote(text));
    }
    return parsed;
}

std::string InterfaceAddress::to_string() const {
    return fmt::format("{}/{}", address, length);
}

Result<Endpoint> Endpoint::parse(std::string_view text) {
    const std::size_t colon = text.rfind(':');
    const Address address = TRY(Address::parse(text.substr(0, colon)));
    const auto port =
        parse_as<std::uint16_t>(colon != std::string_view::npos ? text.substr(colon + 1) : "", 1);
    if (!port) {
        return invalid("{} needs a port from 1 to 65535, like {}:5000", quote(text), address);
    }
    return Endpoint{address, *port};
}

std::string Endpoint::to_string() const {
    return fmt::format("{}:{}", address, port);
}

Result<MacAddress> MacAddress::parse_any(std::string_view text) {
    MacAddress mac;
    const auto parts = split(text, text.contains('-') ? '-' : ':');
    bool valid = parts.size() == mac.bytes.size();
    for (std::size_t i = 0; valid && i < parts.size(); ++i) {
        valid = parts[i].size() == 2 &&
                std::from_chars(parts[i].begin(), parts[i].end(), mac.bytes[i], 16).ptr ==
                    parts[i].end();
    }
    if (!valid) {
        return invalid("{} is not an Ethernet address; write it like 02:00:00:00:00:01",
                       quote(text));
    }
    return mac;
}

Result<MacAddress> MacAddress::parse(std::string_view text) {
    const MacAddress mac = parse_any(text).value_or(MacAddress{});
    if (mac.is_multicast() || mac == MacAddress{}) {
        return invalid("{} is not a unicast Ethernet address; write it like 02:00:00:00:00:01",
                       quote(text));
    }
    return mac;
}

std::string MacAddress::to_string() const {
    return fmt::format("{:02x}", fmt::join(bytes, ":"));
}

Result<Group> Group::parse(std::string_view text) {
    const Address address = TRY(Address::parse(text));
    if (!address.is_multicast()) {
        return not_a_group(text);
    }
    return Group(address);
}

}  // namespace ramify
