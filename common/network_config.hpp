#pragma once

#include <cstdint>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "common/error.hpp"

/// How a daemon is reached over TCP, and by whom. docs/security.md explains the keys.
namespace ramify {

/// The ports of the APIs, where an address names none.
inline constexpr std::uint16_t dataplane_api_port = 7387;
inline constexpr std::uint16_t control_api_port = 7388;
inline constexpr std::uint16_t controller_api_port = 7389;

struct HostPort {
    std::string host;  ///< A name, or an address of either family without brackets.
    std::uint16_t port = 0;

    /// "HOST:PORT" or "[IPV6]:PORT". The port may be left out if there is a `usual_port`.
    static Result<HostPort> parse(std::string_view text, std::uint16_t usual_port = 0);
    std::string to_string() const;
    bool is_numeric() const;
    bool operator==(const HostPort&) const = default;
};

/// Where a client finds a daemon.
struct ApiAddress {
    enum class Kind : std::uint8_t { socket, tls, plain };

    Kind kind = Kind::socket;
    std::string path;  ///< Of a socket.
    HostPort place;    ///< Of the others.

    /// "unix:/PATH", "HOST:PORT" for TLS, or "plain:HOST:PORT".
    static Result<ApiAddress> parse(std::string_view text, std::uint16_t usual_port = 0);
    /// The reverse of `to_string`, which gives a socket as its bare path.
    static Result<ApiAddress> from_string(std::string_view text);
    std::string to_string() const;
};

/// The paths of the PEM files with which a process proves its name, and checks those of others.
struct TlsSettings {
    std::string ca_file;
    std::string cert_file;
    std::string key_file;

    bool operator==(const TlsSettings&) const = default;
};

enum class Privilege : std::uint8_t { none, read_only, read_write };

/// One TCP listener, of an API or of metrics.
struct ListenerSettings {
    std::optional<HostPort> address;  ///< Numeric. With none there is no listener.
    std::optional<TlsSettings> tls;   ///< None only if the file says `plain = true`.
    std::vector<std::string> read_only;
    std::vector<std::string> read_write;
    bool plain_writes = false;

    std::uint32_t max_connections = 256;
    std::uint32_t max_connections_per_host = 32;
    std::uint32_t max_calls = 32;    ///< That one client has open.
    std::uint32_t call_rate = 2000;  ///< Of one client, in a second.
    std::uint32_t max_request_bytes = 64U << 20U;

    /// What a client may do, given the names in its certificate.
    Privilege access_of(std::span<const std::string> names) const;
    bool operator==(const ListenerSettings&) const = default;
};

/// A daemon's listeners.
struct Listeners {
    ListenerSettings api;
    ListenerSettings metrics;

    bool operator==(const Listeners&) const = default;
};

}  // namespace ramify
