#pragma once

#include <array>
#include <atomic>
#include <deque>
#include <mutex>

#include "common/punt_class.hpp"
#include "dataplane/pipeline/capture.hpp"
#include "dataplane/pipeline/doorbell.hpp"
#include "dataplane/pipeline/record_ring.hpp"
#include "dataplane/tables/interface_state.hpp"

namespace ramify {

/// What workers report. The values below `miss` are those of PuntClass.
enum class Topic : std::uint8_t { miss = punt_classes, wrong_input, unwanted, neighbor_wanted };
inline constexpr std::size_t topics = punt_classes + 4;

constexpr Topic topic_of(PuntClass punt) {
    return static_cast<Topic>(punt);
}

/// Whether an interface's twin gets these packets. IGMP, REUNITE and what a bridge's port
/// punts are the control plane's alone.
constexpr bool is_for_twin(Topic topic) {
    return topic < topic_of(PuntClass::reunite) && topic != topic_of(PuntClass::igmp);
}

/// The label of a report. A punt has a frame, and the others a flow, whose source is the address
/// of a wanted neighbour.
struct Notice {
    ShortName interface;
    Flow flow;
};

/// The label of something that the router itself sends.
struct Errand {
    enum class Kind : std::uint8_t {
        frame,   ///< An untagged Ethernet frame for `interface`.
        packet,  ///< An IP packet for `interface`.
        routed,  ///< An IP packet that follows the unicast table.
    };

    Kind kind = Kind::routed;
    InterfaceId interface{};
    std::uint32_t serial = 0;
    Address next_hop;  ///< For Kind::packet: a neighbour, a group or 255.255.255.255.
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

    /// Queues a subscriber's packet for the first worker. False if there is no room.
    bool send(const Errand& errand, Bytes bytes) {
        const std::scoped_lock lock(senders_);
        const bool queued = from_api.push(errand, bytes);
        mailboxes.front().doorbell.ring();
        return queued;
    }

    /// For a worker that has reported something. It costs a system call only if the reader sleeps.
    void announce_reports() {
        if (reader_sleeps_.exchange(false)) {
            reports_waiting.ring();
        }
    }

    /// For the reader of the reports: sleeps unless `drain()` finds one more.
    void await_reports(auto&& drain) {
        reader_sleeps_.exchange(true);
        if (!drain()) {
            reports_waiting.wait(std::chrono::seconds(1));
        }
        reader_sleeps_ = false;
    }

    std::deque<Mailbox> mailboxes;
    Doorbell reports_waiting;
    /// The first worker empties these two, so a flood from Linux does not crowd out hellos.
    RecordRing<Errand> from_api;
    RecordRing<Errand> from_host;
    CaptureBoard captures;

private:
    std::array<std::atomic<bool>, topics> wanted_{};
    alignas(64) std::atomic<bool> reader_sleeps_ = false;
    std::mutex senders_;
};

}  // namespace ramify
