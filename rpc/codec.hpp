#pragma once

#include <concepts>
#include <limits>

#include <ramify/v1/tables.pb.h>

#include "common/entries.hpp"

/// Between table entries and their messages.
namespace ramify {

/// `message` must be empty.
void encode(const Interface& interface, v1::Interface& message);
void encode(const Mroute& route, v1::Mroute& message);
void encode(const RpfRoute& route, v1::RpfRoute& message);
void encode(const Neighbor& neighbor, v1::Neighbor& message);
void encode(const UnicastRoute& route, v1::UnicastRoute& message);
void encode(const HostInterface& host, v1::HostInterface& message);
void encode(const MftEntry& entry, v1::MftEntry& message);
void encode(const BridgePort& port, v1::BridgePort& message);
void encode(const BridgeControl& control, v1::BridgeControl& message);
void encode(const BridgeMember& member, v1::BridgeMember& message);
void encode(const BridgeAddress& address, v1::BridgeAddress& message);
void encode(const Entry& entry, v1::Entry& message);
void encode(const Error& error, v1::Error& message);

/// An entry with nothing but its key. Decoding takes two steps, because a delete needs only this
/// one and the error of the other can then name its entry.
Result<Entry> decode_key(const v1::Entry& message);
Result<> decode_rest(const v1::Entry& message, Entry& entry);

/// Protobuf has no type narrower than 32 bits.
template <std::unsigned_integral T>
Result<T> narrow(std::string_view field, std::uint32_t value,
                 T most = std::numeric_limits<T>::max()) {
    if (value > most) {
        return invalid("{}: {} is too large; use {} at most", field, value, most);
    }
    return static_cast<T>(value);
}

}  // namespace ramify
