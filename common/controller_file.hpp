#pragma once

#include <variant>

#include "common/controller_config.hpp"

/// The configuration file of `ramify-controller`; docs/controller.md explains the keys.
namespace ramify {

struct EtcdSettings {
    struct Endpoint {
        enum class Kind : std::uint8_t { http, https, socket };

        Kind kind = Kind::http;
        std::string place;  ///< "HOST:PORT", or a path.

        bool operator==(const Endpoint&) const = default;
    };

    std::vector<Endpoint> endpoints;
    std::string prefix;  ///< Ends with '/'.
    std::chrono::seconds lease{2};
    std::uint64_t election_offset = 0;
    std::string ca_file;  ///< Empty for the system's authorities.
    std::string cert_file;
    std::string key_file;

    bool operator==(const EtcdSettings&) const = default;
};

struct GatewayConfig {
    std::string name;  ///< Of this process.
    GatewaySettings settings;
    std::string database;  ///< Empty with `etcd`.
    std::optional<EtcdSettings> etcd;

    bool operator==(const GatewayConfig&) const = default;
};

struct ControllerConfig {
    log::Level log_level = log::Level::info;
    std::variant<GatewayConfig, RootSettings> role;
    Listeners listeners;

    bool operator==(const ControllerConfig&) const = default;
};

/// The longest name of a router, a domain or a process.
inline constexpr std::size_t controller_name_length = 63;
inline constexpr std::chrono::hours longest_lifetime{24 * 3650};

/// Whether a file's text is meant for a controller, and not for a router.
bool is_controller_config(std::string_view text);

/// Like `parse_config`. Relative paths start at the folder of `path`.
Result<ControllerConfig> parse_controller_config(std::string_view text, const std::string& path);
Result<ControllerConfig> load_controller_config(const std::string& path);

/// The contents of the files that an EtcdSettings names.
struct TlsFiles {
    std::string authorities;
    std::string certificate;
    std::string key;
};

Result<TlsFiles> read_tls_files(const EtcdSettings& etcd);

}  // namespace ramify
