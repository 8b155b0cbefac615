#pragma once

#include <cctype>
#include <filesystem>
#include <string>

#include <fmt/core.h>

namespace ramify {

/// gRPC's name for a Unix socket. It is a URI, in which a path's '?', '#' or '%' would mean more.
inline std::string socket_target(const std::filesystem::path& socket) {
    std::string target = "unix:";
    for (const unsigned char letter : socket.native()) {
        const bool plain = std::isalnum(letter) != 0 || letter == '/' || letter == '.';
        target +=
            plain ? std::string(1, static_cast<char>(letter)) : fmt::format("%{:02X}", letter);
    }
    return target;
}

}  // namespace ramify
