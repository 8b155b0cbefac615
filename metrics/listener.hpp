#pragma once

#include <functional>
#include <memory>
#include <string>

#include "common/network_config.hpp"

namespace ramify::metrics {

class Page;

/// Serves a daemon's metrics over HTTP, on one thread that never waits for a client.
class Listener {
public:
    /// Called on the listener's thread, when a client asks.
    using Collect = std::function<void(Page&)>;

    /// With no address in `settings` it does nothing. Throws StartError.
    Listener(std::string program, const ListenerSettings& settings, Collect collect);
    Listener(const Listener&) = delete;
    Listener& operator=(const Listener&) = delete;
    ~Listener();

    /// Takes other settings, and closes the connections if they differ. A failure changes nothing.
    Result<> listen(const ListenerSettings& settings);

private:
    class Post;

    std::string program_;
    Collect collect_;
    std::unique_ptr<Post> post_;
};

}  // namespace ramify::metrics
