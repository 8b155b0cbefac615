#pragma once

#include <filesystem>

#include "common/config_section.hpp"
#include "common/network_config.hpp"

namespace ramify {

/// The key that holds a daemon's address in [api] and [metrics].
struct ListenerKey {
    std::string_view key;
    std::uint16_t api_port = 0;
    Listeners* listeners = nullptr;
};

/// Reads [tls], [api] and [metrics], and none of the files that they name. Relative paths start at
/// `folder`. Returns what [tls] says.
std::optional<TlsSettings> read_network(ConfigSection& file, const std::filesystem::path& folder,
                                        std::span<const ListenerKey> daemons);

}  // namespace ramify
