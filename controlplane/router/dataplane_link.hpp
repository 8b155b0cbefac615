#pragma once

#include <future>
#include <thread>

#include "controlplane/router/events.hpp"

namespace ramify::control {

/// Keeps a connection to the data plane, on threads of its own, and makes a new one whenever that
/// breaks.
class DataplaneLink {
public:
    /// Tells which interfaces run OSPF. It sees each list before the sink does.
    using OspfChooser = std::function<std::vector<std::string>(const event::Interfaces&)>;

    DataplaneLink(OspfChooser choose_ospf, event::Sink sink);

    /// Waits until the data plane has every packet of an Outbox that has been closed.
    void wait_until_sent(std::chrono::seconds patience) const { done_.wait_for(patience); }

private:
    void keep_connected(const std::stop_token& stop);

    OspfChooser choose_ospf_;
    event::Sink sink_;
    std::promise<void> finish_;
    std::future<void> done_ = finish_.get_future();
    std::jthread thread_;
};

}  // namespace ramify::control
