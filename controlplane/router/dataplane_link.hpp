#pragma once

#include <future>
#include <thread>

#include "common/control_config.hpp"
#include "controlplane/router/events.hpp"

namespace ramify::control {

/// Keeps a connection to the data plane, on threads of its own, and makes a new one whenever that
/// breaks.
class DataplaneLink {
public:
    /// `config` must outlive it.
    DataplaneLink(const ControlConfig& config, event::Sink sink);

    /// Waits until the data plane has every packet of an Outbox that has been closed.
    void wait_until_sent(std::chrono::seconds patience) const { done_.wait_for(patience); }

private:
    void keep_connected(const std::stop_token& stop);

    const ControlConfig& config_;
    event::Sink sink_;
    std::promise<void> finish_;
    std::future<void> done_ = finish_.get_future();
    std::jthread thread_;
};

}  // namespace ramify::control
