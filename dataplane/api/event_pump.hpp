#pragma once

#include <thread>

#include "dataplane/api/event_hub.hpp"
#include "dataplane/engine.hpp"

namespace ramify {

/// The two threads that feed the hub. One carries the workers' reports. The other watches links
/// and idle routes, which can mean waiting for the writer.
class EventPump {
public:
    EventPump(Engine& engine, EventHub& hub);

private:
    void carry_reports(const std::stop_token& stop);
    bool drain(Mailbox& mailbox, Topic topic);
    void keep_watch(const std::stop_token& stop);
    void check_links(const Tables& tables);

    Engine& engine_;
    EventHub& hub_;
    std::jthread carrier_;
    std::jthread watcher_;
};

}  // namespace ramify
