#include "dataplane/api/event_hub.hpp"

namespace ramify {

Result<std::unique_ptr<EventHub::Subscriber>> EventHub::join() {
    const std::scoped_lock lock(mutex_);
    if (subscribers_.size() == limits::subscribers) {
        return fail(ErrorCode::full, "there are {} subscribers, which is the limit; close one",
                    limits::subscribers);
    }
    auto subscriber = std::make_unique<Subscriber>(*this);
    subscribers_.push_back(subscriber.get());
    return subscriber;
}

void EventHub::publish(EventKind kind, v1::Event event) {
    const auto shared = std::make_shared<const v1::Event>(std::move(event));
    const std::scoped_lock lock(mutex_);
    for (Subscriber* subscriber : subscribers_) {
        if (subscriber->wanted_[index_of(kind)]) {
            subscriber->push(kind, shared);
        }
    }
}

void EventHub::report_loss(EventKind kind, std::uint64_t count) {
    const std::scoped_lock lock(mutex_);
    for (Subscriber* subscriber : subscribers_) {
        if (subscriber->wanted_[index_of(kind)]) {
            subscriber->lose(count);
        }
    }
}

void EventHub::update_topics() {
    EventKinds wanted;
    for (const Subscriber* subscriber : subscribers_) {
        wanted |= subscriber->wanted_;
    }
    for (std::size_t topic = 0; topic < topics; ++topic) {
        exchange_.want(static_cast<Topic>(topic), wanted[topic]);
    }
    exchange_.reports_waiting.ring();
}

EventHub::Subscriber::~Subscriber() {
    const std::scoped_lock lock(hub_.mutex_);
    hub_.subscribers_.remove(this);
    hub_.update_topics();
}

void EventHub::Subscriber::subscribe(EventKinds kinds) {
    const auto answer = std::make_shared<v1::Event>();
    answer->mutable_subscribed();
    const std::scoped_lock lock(hub_.mutex_);
    wanted_ = kinds;
    hub_.update_topics();
    push(EventKind::reply, answer);
}

void EventHub::Subscriber::reply(v1::Event event) {
    const std::scoped_lock lock(hub_.mutex_);
    push(EventKind::reply, std::make_shared<const v1::Event>(std::move(event)));
}

EventHub::EventPointer EventHub::Subscriber::next(std::chrono::milliseconds patience) {
    std::unique_lock lock(hub_.mutex_);
    if (!ready_.wait_for(lock, patience, [&] { return !queue_.empty() || lost_ != 0; })) {
        return nullptr;
    }
    // Losses are told at once, but never twice in a row while events wait.
    just_told_loss_ = lost_ != 0 && (!just_told_loss_ || queue_.empty());
    if (just_told_loss_) {
        const auto notice = std::make_shared<v1::Event>();
        notice->mutable_lost()->set_count(std::exchange(lost_, 0));
        return notice;
    }
    auto [kind, event] = std::move(queue_.front());
    queue_.pop_front();
    --loads_[index_of(kind)].events;
    loads_[index_of(kind)].bytes -= event->packet().frame().size();
    return event;
}

void EventHub::Subscriber::push(EventKind kind, const EventPointer& event) {
    Load& load = loads_[index_of(kind)];
    const std::size_t bytes = event->packet().frame().size();
    if (load.events == limits::queued_events || load.bytes + bytes > limits::queued_event_bytes) {
        lose(1);
        return;
    }
    ++load.events;
    load.bytes += bytes;
    queue_.push_back({kind, event});
    ready_.notify_one();
}

void EventHub::Subscriber::lose(std::uint64_t count) {
    lost_ += count;
    ready_.notify_one();
}

}  // namespace ramify
