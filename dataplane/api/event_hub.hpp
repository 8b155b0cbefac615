#pragma once

#include <bitset>
#include <condition_variable>
#include <deque>
#include <list>
#include <map>
#include <memory>
#include <mutex>
#include <set>

#include <ramify/v1/events.pb.h>

#include "dataplane/pipeline/exchange.hpp"
#include "dataplane/tables/tables.hpp"

namespace ramify {

/// The workers' topics, and then the events of other threads. A `reply` is for one stream alone.
enum class EventKind : std::uint8_t { idle = topics, link, table_change, reply };
inline constexpr std::size_t event_kinds = topics + 4;
using EventKinds = std::bitset<event_kinds>;

constexpr EventKind kind_of(Topic topic) {
    return static_cast<EventKind>(topic);
}

/// For each class of punt, the interfaces on which a subscriber takes it in place of the twin.
using PuntClaims = std::map<EventKind, std::set<std::string>>;

Result<EventKinds> decode(const v1::Subscription& subscription);
Result<PuntClaims> decode_claims(const v1::Subscription& subscription);

/// Gives each subscriber the events that it wants, in order, except that Unwanted events wait for
/// all others. Nothing here waits for a subscriber: its queue has a limit for each kind, past which
/// it loses that kind alone, and is told.
class EventHub {
public:
    using EventPointer = std::shared_ptr<const v1::Event>;
    class Subscriber;
    /// Who got an event.
    enum class Audience : std::uint8_t { nobody, listeners, claimant };

    static constexpr std::ptrdiff_t most_passive = 4;

    explicit EventHub(Exchange& exchange) : exchange_(exchange) {}

    /// Fails at the limit of subscribers.
    Result<std::unique_ptr<Subscriber>> join();

    Audience publish(EventKind kind, v1::Event event);
    void publish(const ChangedTables& changed);
    /// For events that were lost before they came here.
    void report_loss(EventKind kind, std::uint64_t count);

private:
    void update_topics();

    Exchange& exchange_;
    std::mutex mutex_;
    std::list<Subscriber*> subscribers_;
};

/// One stream's queue. It leaves the hub when it is destroyed.
class EventHub::Subscriber {
public:
    explicit Subscriber(EventHub& hub) : hub_(hub) {}
    Subscriber(const Subscriber&) = delete;
    Subscriber& operator=(const Subscriber&) = delete;
    ~Subscriber();

    /// Replaces the subscription, and queues the answer.
    void subscribe(EventKinds kinds, PuntClaims claims = {});
    void reply(v1::Event event);
    /// Makes it one of the few that only look on. Fails at their limit.
    Result<> become_passive();
    /// For the thread that calls `become_passive`.
    bool is_passive() const { return is_passive_; }

    /// Null if none comes in time.
    EventPointer next(std::chrono::milliseconds patience);

private:
    friend class EventHub;

    struct Queued {
        EventKind kind;
        EventPointer event;
    };
    struct Load {
        std::size_t events = 0;
        std::size_t bytes = 0;
    };

    bool claims(EventKind kind, const std::string& interface) const;
    /// On any interface.
    bool wants(EventKind kind) const { return wanted_[index_of(kind)] || claims_.contains(kind); }
    void push(EventKind kind, const EventPointer& event);
    void lose(EventKind kind, std::uint64_t count);
    void note(const ChangedTables& changed);
    bool has_queued() const { return !queue_.empty() || !unwanted_.empty(); }
    EventPointer take_losses();
    EventPointer take_queued();

    EventHub& hub_;
    std::condition_variable ready_;
    EventKinds wanted_;
    PuntClaims claims_;
    std::deque<Queued> queue_;
    std::deque<Queued> unwanted_;
    std::shared_ptr<v1::Event> table_change_;  ///< The one in the queue, which later ones join.
    std::array<Load, event_kinds> loads_;
    std::uint64_t lost_ = 0;
    EventKinds lost_kinds_;
    bool just_told_loss_ = false;
    bool is_passive_ = false;
};

}  // namespace ramify
