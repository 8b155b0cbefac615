#pragma once

#include <array>
#include <deque>
#include <set>
#include <vector>

#include "controlplane/host/kernel.hpp"

namespace ramify::control::host {

/// Some of Linux's tables as one stream of messages: a dump, then the changes made while it ran,
/// then each change as it comes. After any loss it asks to start over.
class Feed {
public:
    /// It hears of changes to `followed`, and dumps `dumped` in that order.
    Feed(std::span<const Table> followed, std::span<const Table> dumped)
        : events_(followed), dumped_(dumped) {}

    std::array<int, 2> descriptors() const { return {events_.descriptor(), dumps_.descriptor()}; }

    /// The next few hundred messages at most.
    std::vector<netlink::Message> read();

    /// Whether the messages so far add up to a state that Linux had.
    bool is_caught_up() const { return !dumping_ && backlog_.empty(); }
    /// Whether that state may be wrong, so that the reader should `restart` when it can.
    bool is_in_doubt() const { return in_doubt_; }
    void doubt() { in_doubt_ = true; }
    /// Starts a dump, which replaces all that was read before. It must be caught up.
    void restart();

private:
    void read_events();
    void read_dump(std::vector<netlink::Message>& messages);
    void request_next_table();
    void note_loss(const Error& error);

    Socket events_;
    Socket dumps_;
    std::span<const Table> dumped_;
    std::size_t next_table_ = 0;
    bool dumping_ = false;
    bool in_doubt_ = true;
    bool has_gap_ = false;    ///< Changes are ignored until the next dump.
    bool is_losing_ = false;  ///< Since the last dump that had no gap.
    std::deque<netlink::Message> backlog_;
    /// Where each part of the route dump ended.
    std::set<Address> seams_;
};

}  // namespace ramify::control::host
