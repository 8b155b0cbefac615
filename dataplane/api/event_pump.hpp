#pragma once

#include <thread>

#include "dataplane/api/event_hub.hpp"
#include "dataplane/engine.hpp"

namespace ramify {

/// The threads that feed the hub. One carries the workers' reports, to twins as well, and one
/// watches links. Only the third, which looks after idle routes and twins, waits for the writer.
class EventPump {
public:
    EventPump(Engine& engine, EventHub& hub);

private:
    void carry_reports(const std::stop_token& stop);
    bool drain_all();
    bool drain(Mailbox& mailbox, Topic topic);
    void check_links();
    void announce_link(const Port& port);
    void check_tables();

    Engine& engine_;
    EventHub& hub_;
    /// The ports whose link has gone down, a bit each. The thread that sees it never waits for the
    /// writer.
    std::atomic<std::uint32_t> fallen_ = 0;
    std::jthread carrier_;
    std::jthread link_watcher_;
    std::jthread table_watcher_;
};

}  // namespace ramify
