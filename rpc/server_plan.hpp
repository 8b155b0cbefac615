#pragma once

#include <filesystem>
#include <string>
#include <vector>

#include "common/limits.hpp"
#include "common/network_config.hpp"

namespace grpc {
class Service;
}

namespace ramify {

/// The TCP listener puts this on the calls of read-only clients.
inline constexpr const char* read_only_metadata = "ramify-read-only";

/// Keeps the clients on TCP from taking all of something that the local ones need.
struct RemoteShare {
    std::string methods;   ///< How their names start. A method has the first share that fits.
    std::size_t most = 0;  ///< Open calls.
};

/// A service, and what clients on TCP may do with it.
struct Served {
    grpc::Service* service = nullptr;  ///< It must outlive the server.
    std::string name;                  ///< In full: "ramify.v1.Dataplane".
    /// The methods that change nothing, send nothing and show no packet's contents. All others
    /// need a read-write identity.
    std::vector<std::string> read_only;
    std::vector<RemoteShare> shares;
};

/// What a daemon serves, and where.
struct ServerPlan {
    std::filesystem::path socket;
    ListenerSettings tcp;
    std::vector<Served> services;
    int request_bytes = limits::request_bytes;
    int threads = limits::api_threads;  ///< Each open call takes one.
};

}  // namespace ramify
