#pragma once

#include <filesystem>
#include <memory>

#include "dataplane/engine.hpp"

namespace ramify {

/// Serves the gRPC API, with reflection and health, on a Unix socket. Throws StartError.
class ApiServer {
public:
    ApiServer(Engine& engine, const std::filesystem::path& socket);
    ApiServer(const ApiServer&) = delete;
    ApiServer& operator=(const ApiServer&) = delete;
    /// Ends all calls.
    ~ApiServer();

private:
    class Service;
    std::unique_ptr<Service> service_;
};

}  // namespace ramify
