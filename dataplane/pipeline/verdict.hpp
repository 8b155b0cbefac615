#pragma once

#include <algorithm>
#include <optional>

#include "common/wire.hpp"
#include "dataplane/tables/tables.hpp"

/// The rules that decide a multicast packet's fate, for the workers and for `explain` alike.
namespace ramify {

/// Why a packet is dropped, if it is.
using Verdict = std::optional<DropReason>;

/// RFC 1812 section 5.3.1. Multicast gets no ICMP error.
inline Verdict check_ttl(std::uint8_t ttl) {
    return ttl <= 1 ? DropReason::ttl_expired : Verdict();
}

/// Before the lookup.
inline Verdict check_arrival(const InterfaceState& input, Group group, std::uint8_t ttl) {
    const Verdict expired = check_ttl(ttl);
    return expired ? expired : input.bars(group);
}

/// The RPF check.
inline Verdict check_input(const Tables& tables, Action action, Address source, InterfaceId input) {
    const auto unless = [](bool right) { return right ? Verdict() : DropReason::wrong_input; };
    switch (action.accept()) {
        case Accept::input:
            return unless(action.input() == input);
        case Accept::io_set:
            return unless(contains(tables.mroutes.outputs(action), input));
        case Accept::rpf:
            const auto expected = tables.rpf.find(source);
            return expected ? unless(*expected == input) : DropReason::no_route_to_source;
    }
    std::unreachable();
}

/// What an output needs to know of a packet.
struct Departure {
    Group group;
    std::uint8_t ttl = 0;  ///< On arrival.
    std::size_t length = 0;
    std::uint16_t fragment = 0;  ///< The header's flags and offset.
};

/// An output of a route, with its interface and link as they are at one moment.
struct Egress {
    Egress(const Tables& tables, StoredOutput output)
        : interface(*tables.interfaces.by_id(output.interface)),
          link(interface.port->link()),
          threshold(std::max(output.ttl_threshold, interface.ttl_threshold)) {}

    std::uint16_t mtu() const { return interface.mtu_on(link); }

    /// Everything but the rate limit, which a check would use up.
    Verdict check(const Departure& packet) const {
        if (packet.ttl <= threshold) {
            return DropReason::ttl_threshold;
        }
        if (const Verdict barred = interface.bars(packet.group)) {
            return barred;
        }
        if (!link.up) {
            return DropReason::link_down;
        }
        if (packet.length <= mtu()) {
            return std::nullopt;
        }
        if ((packet.fragment & ipv4::dont_fragment) != 0) {
            return DropReason::mtu_exceeded;
        }
        // Its pieces would need offsets that the field cannot hold.
        const std::size_t start = std::size_t{8} * (packet.fragment & ipv4::offset_mask);
        return start + packet.length > 0xffff ? DropReason::bad_header : Verdict();
    }

    const InterfaceState& interface;
    LinkState link;
    std::uint8_t threshold;
};

}  // namespace ramify
