#pragma once

#include <algorithm>
#include <optional>

#include "common/wire.hpp"
#include "dataplane/pipeline/ip_options.hpp"
#include "dataplane/tables/exit.hpp"

/// The rules that decide a packet's fate, for the workers and for `explain` alike.
namespace ramify {

/// Why a packet is dropped, if it is.
using Verdict = std::optional<DropReason>;

/// RFC 1812 section 5.3.1. Multicast gets no ICMP error.
inline Verdict check_ttl(std::uint8_t ttl) {
    return ttl <= 1 ? DropReason::ttl_expired : Verdict();
}

/// RFC 1812 sections 5.3.7, 5.3.13 and 5.3.1.
inline Verdict check_unicast(const Ipv4Packet& ip) {
    if (!ip.source.is_routable_source()) {
        return DropReason::martian_source;
    }
    if (!ip.destination.is_routable_source()) {
        return DropReason::martian_destination;
    }
    const Verdict options = ip.options().empty() ? Verdict() : check_options(ip.options());
    return options ? options : check_ttl(ip.ttl);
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

/// Whether a packet has to wait: it has no route, or comes from outside the set of one with
/// `others_miss`.
inline bool is_miss(const Tables& tables, Action action, InterfaceId input) {
    return !action || (tables.mroutes.traits(action).others_miss &&
                       !contains(tables.mroutes.outputs(action), input));
}

/// For a route's `input_mac`. A tunnel has one far end, and no stations.
inline Verdict check_station(const Tables& tables, Action action, MacAddress station) {
    const bool right = !action.checks_station() || tables.mroutes.station(action) == station ||
                       tables.interfaces.by_id(action.input())->is_tunnel();
    return right ? Verdict() : DropReason::wrong_input;
}

/// Whether a packet fits `mtu`, or may be fragmented. `fragment` is its flags and offset.
inline Verdict check_size(std::size_t length, std::uint16_t fragment, std::size_t mtu) {
    if (length <= mtu) {
        return std::nullopt;
    }
    if ((fragment & ipv4::dont_fragment) != 0) {
        return DropReason::mtu_exceeded;
    }
    // Its pieces would need offsets that the field cannot hold.
    const std::size_t start = std::size_t{8} * (fragment & ipv4::offset_mask);
    return start + length > 0xffff ? DropReason::bad_header : Verdict();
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

    /// The way out, if the packet may leave. This checks everything but the rate limit, which a
    /// check would use up.
    MaybeExit check(const Tables& tables, const Departure& packet) const {
        if (packet.ttl <= threshold) {
            return std::unexpected(DropReason::ttl_threshold);
        }
        if (const Verdict barred = interface.bars(packet.group)) {
            return std::unexpected(*barred);
        }
        const Exit exit = TRY(exit_for(tables, {interface, packet.group.address()}));
        if (const Verdict too_long = check_size(packet.length, packet.fragment, exit.mtu)) {
            return std::unexpected(*too_long);
        }
        return exit;
    }

    const InterfaceState& interface;
    LinkState link;
    std::uint8_t threshold;
};

}  // namespace ramify
