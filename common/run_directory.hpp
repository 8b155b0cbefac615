#pragma once

#include <filesystem>
#include <string_view>

#include "common/error.hpp"
#include "common/file_descriptor.hpp"

namespace ramify {

/// Where one router's daemons put their sockets: $RAMIFY_RUN_DIR, or /run/ramify.
std::filesystem::path run_directory();

/// The path of a daemon's socket, if it is short enough for a Unix socket.
Result<std::filesystem::path> socket_path(std::string_view daemon);

/// A daemon's sole right to its socket. The daemon listens at `staging_path()` and calls
/// `publish()` once it is ready, so that the socket never shows early or with loose permissions.
class SocketClaim {
public:
    /// Makes the run directory and removes a dead daemon's socket. Throws if a live one has it.
    explicit SocketClaim(std::string_view daemon);
    SocketClaim(const SocketClaim&) = delete;
    SocketClaim& operator=(const SocketClaim&) = delete;
    ~SocketClaim();

    const std::filesystem::path& path() const { return path_; }
    std::filesystem::path staging_path() const;
    void publish() const;

private:
    std::filesystem::path path_;
    FileDescriptor lock_;
};

}  // namespace ramify
