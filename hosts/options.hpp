#pragma once

#include <ramify/reunite.hpp>

#include "controlplane/reunite/root.hpp"

/// What a sender and a receiver can be told. The library and the command share these names.
namespace ramify::hosts {

struct SenderSettings {
    Endpoint local;
    control::reunite::RootSettings root;
    /// Leaves 100 bytes of 1500 for the root option and tunnels, and has room for the 1316 bytes
    /// of seven MPEG-TS packets.
    std::uint16_t mtu = 1400;
    std::vector<RouteRule> senders{{Prefix(), false}};
    std::uint32_t sender_rate = 10'000;
};

struct ReceiverSettings {
    Endpoint root;
    Endpoint local;
    std::optional<Address> gateway;
    std::uint32_t queue_bytes = 16U << 20U;
};

template <class Settings>
struct Option {
    std::string_view name;
    std::string_view value;
    std::string_view help;
    Result<> (*read)(std::string_view text, Settings& settings);
};

std::span<const Option<SenderSettings>> sender_options();
std::span<const Option<ReceiverSettings>> receiver_options();

Result<SenderSettings> read_sender_settings(std::string_view local,
                                            const reunite::Options& options);
Result<ReceiverSettings> read_receiver_settings(std::string_view root,
                                                const reunite::Options& options);

/// "HOST:PORT", or "PORT" alone if there is a `usual` address. HOST is an address or a name.
Result<Endpoint> resolve_endpoint(std::string_view text, std::optional<Address> usual,
                                  std::uint16_t lowest_port = 1);

/// Refuses a multicast or broadcast address.
Result<Endpoint> resolve_unicast(std::string_view text, std::optional<Address> usual,
                                 std::uint16_t lowest_port = 1);

}  // namespace ramify::hosts
