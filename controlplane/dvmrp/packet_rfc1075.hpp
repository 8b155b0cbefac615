#pragma once

#include <variant>
#include <vector>

#include "controlplane/core/message.hpp"
#include "controlplane/dvmrp/advert.hpp"

/// The messages of RFC 1075 section 3: four subtypes, each a stream of tagged commands.
namespace ramify::control::dvmrp::rfc1075 {

struct Response {
    std::vector<Advert> routes;
    std::size_t illegal = 0;  ///< Routes that were left out because no source can be there.

    bool operator==(const Response&) const = default;
};

struct Request {
    std::vector<Address> destinations;  ///< None for all.
    bool operator==(const Request&) const = default;
};

struct NonMembership {
    struct Item {
        Group group;
        std::chrono::seconds hold_time{};
        bool operator==(const Item&) const = default;
    };

    std::vector<Item> groups;
    bool operator==(const NonMembership&) const = default;
};

struct Cancellation {
    std::vector<Group> groups;
    bool operator==(const Cancellation&) const = default;
};

/// In the order of the subtypes.
using Packet = std::variant<Response, Request, NonMembership, Cancellation>;

Parsed<Packet> parse(Bytes message);
/// With no checksum yet, and relying on no default. The lists must fit 512 bytes.
Octets serialise(const Packet& packet);

/// Its masks can say neither a single host nor the default route (section 3.3).
constexpr bool can_express(Prefix prefix) {
    return prefix.length() >= 8 && !prefix.is_single();
}

/// The length of a network's mask by its class; 0 where it has none.
constexpr std::uint8_t classful_length(Address address) {
    const int leading_ones = std::countl_one(address.bits());
    return leading_ones < 3 ? 8 * (leading_ones + 1) : 0;
}

/// Sorts routes, and splits them into responses of at most `size` bytes each.
std::vector<Response> pack_responses(std::vector<Advert> routes, std::size_t size);

}  // namespace ramify::control::dvmrp::rfc1075
