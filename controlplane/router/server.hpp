#pragma once

#include <filesystem>
#include <memory>

namespace ramify::control {

class Loop;
class Runtime;
class Watches;

/// Serves ramify.control.v1.Control on threads of its own. The loop must run while it exists.
class Server {
public:
    Server(Loop& loop, Runtime& runtime, Watches& watches, const std::filesystem::path& socket);
    Server(const Server&) = delete;
    Server& operator=(const Server&) = delete;
    /// Cancels the calls that are open.
    ~Server();

private:
    class Service;
    std::unique_ptr<Service> service_;
};

}  // namespace ramify::control
