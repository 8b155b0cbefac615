#pragma once

#include <string>

#include "common/network_config.hpp"

namespace ramify {

/// Where a command finds its daemons, if not in the run directory.
struct Remote {
    std::string address;  ///< As typed. Without a port, each daemon has its usual one.
    TlsSettings tls;
};

/// What the `ramify` command was told. It stays empty in the daemons.
inline Remote& chosen_remote() {
    static Remote remote;
    return remote;
}

}  // namespace ramify
