#pragma once

#include <cstdint>
#include <optional>
#include <variant>
#include <vector>

#include "common/address.hpp"
#include "common/bytes.hpp"

/// What rtnetlink says about IPv4. Numbers that have no type here are those of <linux/rtnetlink.h>.
namespace ramify::control::host::netlink {

struct Link {
    int index = 0;
    std::uint32_t flags = 0;

    bool operator==(const Link&) const = default;
};

struct LinkAddress {
    int index = 0;
    Address local;
    Address peer;  ///< What `length` belongs to. The same as `local`, unless one was given.
    std::uint8_t length = 32;
    std::uint8_t protocol = 0;  ///< Who added it, if they said.

    bool operator==(const LinkAddress&) const = default;
};

struct Hop {
    int index = 0;
    std::optional<Address> gateway;
    std::uint16_t weight = 1;
    bool exotic = false;  ///< It encapsulates, or its gateway is not IPv4.
    bool dead = false;
    bool link_down = false;

    bool operator==(const Hop&) const = default;
};

struct Route {
    Prefix prefix;
    std::uint32_t table = 0;
    std::uint32_t metric = 0;
    std::uint8_t tos = 0;
    std::uint8_t type = 0;
    bool has_mtu = false;
    std::uint32_t nexthop_id = 0;  ///< If it is not 0, `hops` is empty.
    std::vector<Hop> hops;
    /// A hash of all else by which Linux tells two routes apart, such as their protocol.
    std::size_t details = 0;
    std::uint8_t protocol = 0;  ///< Who added it.

    bool operator==(const Route&) const = default;
};

/// What `ip nexthop` shows: a hop, a blackhole, or a group of other objects.
struct NexthopObject {
    struct Member {
        std::uint32_t id = 0;
        std::uint16_t weight = 1;

        bool operator==(const Member&) const = default;
    };

    std::uint32_t id = 0;
    bool blackhole = false;
    Hop hop;
    std::vector<Member> members;

    bool operator==(const NexthopObject&) const = default;
};

struct ArpEntry {
    int index = 0;
    Address address;
    std::uint16_t state = 0;
    std::optional<MacAddress> mac;

    bool operator==(const ArpEntry&) const = default;
};

struct Rule {
    std::uint32_t priority = 0;
    std::uint32_t table = 0;

    bool operator==(const Rule&) const = default;
};

/// The end of the answer to a request.
struct Done {
    int error = 0;               ///< An errno, or 0.
    std::uint32_t sequence = 0;  ///< The request's.

    bool operator==(const Done&) const = default;
};

struct Message {
    /// Empty for what is of no interest, such as IPv6.
    using Body =
        std::variant<std::monostate, Link, LinkAddress, Route, NexthopObject, ArpEntry, Rule, Done>;

    Body body;
    bool removed = false;
    std::uint16_t flags = 0;

    bool operator==(const Message&) const = default;
};

/// The messages of one datagram.
Result<std::vector<Message>> parse(Bytes datagram);

}  // namespace ramify::control::host::netlink
