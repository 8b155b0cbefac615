#pragma once

#include <array>
#include <atomic>
#include <deque>

#include "common/punt_class.hpp"
#include "dataplane/pipeline/doorbell.hpp"
#include "dataplane/pipeline/record_ring.hpp"
#include "dataplane/tables/interface_state.hpp"

namespace ramify {

/// What workers report. The values below `miss` are those of PuntClass.
enum class Topic : std::uint8_t { miss = punt_classes, wrong_input };
inline constexpr std::size_t topics = punt_classes + 2;

constexpr Topic topic_of(PuntClass punt) {
    return static_cast<Topic>(punt);
}

/// The label of a report. A punt has a frame, and the others a flow.
struct Notice {
    ShortName interface;
    Flow flow;
};

/// One worker's ends of the exchange. A ring for each topic keeps a flood of one from the others.
struct Mailbox {
    std::array<RecordRing<Notice>, topics> reports;
    std::array<std::atomic<std::uint64_t>, topics> lost{};  ///< Reports that found no room.
    Doorbell doorbell;                                      ///< Wakes the worker.
};

/// All that passes between the workers and the other threads, the tables aside.
class Exchange {
public:
    explicit Exchange(std::size_t workers) : mailboxes(workers) {}

    /// Workers report only what someone has subscribed to.
    bool wants(Topic topic) const { return wanted_[index_of(topic)].load(); }
    void want(Topic topic, bool wanted) { wanted_[index_of(topic)] = wanted; }

    void wake_workers() const {
        for (const Mailbox& mailbox : mailboxes) {
            mailbox.doorbell.ring();
        }
    }

    std::deque<Mailbox> mailboxes;
    Doorbell reports_waiting;         ///< Rung by sleeping workers only; the others make no calls.
    RecordRing<Attachment> outgoing;  ///< Finished frames for the first worker to send.

private:
    std::array<std::atomic<bool>, topics> wanted_{};
};

}  // namespace ramify
