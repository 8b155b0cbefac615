#include "controlplane/host/feed.hpp"

#include <linux/netlink.h>

#include "common/log.hpp"

namespace ramify::control::host {
namespace {

constexpr std::size_t messages_per_turn = 512;
constexpr std::size_t longest_backlog = 65'536;

}  // namespace

std::vector<netlink::Message> Feed::read() {
    std::vector<netlink::Message> messages;
    read_events();
    if (dumping_) {
        read_dump(messages);
        return messages;
    }
    for (; !backlog_.empty() && messages.size() < 2 * messages_per_turn; backlog_.pop_front()) {
        // Linux resumes a dump by counting the routes that share an address, so a change among
        // them can make it skip one. It does not flag that as an interruption.
        const auto* route = std::get_if<netlink::Route>(&backlog_.front().body);
        in_doubt_ = in_doubt_ || (route != nullptr && seams_.contains(route->prefix.address()));
        messages.push_back(std::move(backlog_.front()));
    }
    if (backlog_.empty()) {
        seams_.clear();
        is_losing_ = is_losing_ && in_doubt_;
    }
    return messages;
}

void Feed::restart() {
    // What is queued is older than the dump, and may tell of routes that have since gone unsaid.
    // Linux also reports no further overrun until the queue has been empty.
    events_.discard();
    in_doubt_ = false;
    has_gap_ = false;
    next_table_ = 0;
    request_next_table();
}

void Feed::read_events() {
    for (std::size_t count = 0; count < messages_per_turn && !has_gap_; ++count) {
        auto messages = events_.receive();
        if (!messages) {
            note_loss(messages.error());
        } else if (messages->empty()) {
            return;
        } else if (backlog_.size() >= longest_backlog) {
            note_loss({.message = "changes came faster than Linux's tables could be read"});
        } else {
            std::ranges::move(*messages, std::back_inserter(backlog_));
        }
    }
}

void Feed::read_dump(std::vector<netlink::Message>& messages) {
    while (dumping_ && messages.size() < messages_per_turn) {
        auto part = dumps_.receive();
        if (!part || part->empty()) {
            note_loss(part ? Error{.message = "a netlink dump stopped short"} : part.error());
            dumps_.discard();
            request_next_table();
            return;
        }
        if (const auto* last = std::get_if<netlink::Route>(&part->back().body)) {
            seams_.insert(last->prefix.address());
        }
        for (netlink::Message& message : *part) {
            in_doubt_ = in_doubt_ || (message.flags & NLM_F_DUMP_INTR) != 0;
            const auto* done = std::get_if<netlink::Done>(&message.body);
            if (done == nullptr) {
                messages.push_back(std::move(message));
                continue;
            }
            // A kernel without policy routing has no rules.
            if (done->error != 0 && done->error != EAFNOSUPPORT && done->error != EOPNOTSUPP) {
                note_loss({.message = "a netlink dump failed: " + errno_text(done->error)});
            }
            request_next_table();
        }
    }
}

void Feed::request_next_table() {
    dumping_ = next_table_ < dumped_.size();
    if (dumping_) {
        if (const Result<> sent = dumps_.request_dump(dumped_[next_table_++]); !sent) {
            note_loss(sent.error());
        }
    }
}

void Feed::note_loss(const Error& error) {
    in_doubt_ = true;
    has_gap_ = true;
    backlog_.clear();
    if (!std::exchange(is_losing_, true)) {
        log::info("{}; reading Linux's tables again", error.message);
    }
}

}  // namespace ramify::control::host
