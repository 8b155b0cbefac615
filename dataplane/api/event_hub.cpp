#include "dataplane/api/event_hub.hpp"

namespace ramify {
namespace {

/// A kind of event, and its field in a Subscription.
struct Switch {
    EventKind kind;
    bool (v1::Subscription::*get)() const;
    void (v1::Subscription::*set)(bool);
};

using Wish = v1::Subscription;
constexpr auto switches = std::to_array<Switch>({
    {kind_of(Topic::miss), &Wish::misses, &Wish::set_misses},
    {kind_of(Topic::wrong_input), &Wish::wrong_inputs, &Wish::set_wrong_inputs},
    {kind_of(Topic::unwanted), &Wish::unwanted, &Wish::set_unwanted},
    {kind_of(Topic::neighbor_wanted), &Wish::neighbors_wanted, &Wish::set_neighbors_wanted},
    {EventKind::idle, &Wish::idle_routes, &Wish::set_idle_routes},
    {EventKind::link, &Wish::links, &Wish::set_links},
    {EventKind::table_change, &Wish::table_changes, &Wish::set_table_changes},
});

void encode(EventKinds kinds, v1::Subscription& subscription) {
    for (const Switch& each : switches) {
        (subscription.*each.set)(kinds[index_of(each.kind)]);
    }
    for (std::size_t punt = 0; punt < punt_classes; ++punt) {
        if (kinds[punt]) {
            subscription.add_punts(static_cast<v1::PuntClass>(punt + 1));
        }
    }
}

Result<EventKind> kind_of_punt(int punt) {
    if (punt == v1::PUNT_CLASS_UNSPECIFIED || !v1::PuntClass_IsValid(punt)) {
        return invalid("this release has no class {}; use 1 to {}", punt, punt_classes);
    }
    return static_cast<EventKind>(punt - 1);
}

}  // namespace

Result<EventKinds> decode(const v1::Subscription& subscription) {
    EventKinds kinds;
    for (const Switch& each : switches) {
        kinds[index_of(each.kind)] = (subscription.*each.get)();
    }
    for (const int punt : subscription.punts()) {
        kinds.set(index_of(TRY(within("punts", kind_of_punt(punt)))));
    }
    return kinds;
}

Result<PuntClaims> decode_claims(const v1::Subscription& subscription) {
    PuntClaims claims;
    for (const v1::PuntClaim& claim : subscription.claims()) {
        const EventKind kind = TRY(within("claims", kind_of_punt(claim.punt_class())));
        for (const std::string& interface : claim.interfaces()) {
            claims[kind].insert(interface);
            if (claims[kind].size() > limits::interfaces) {
                return invalid("claims: a router has {} interfaces at most; name fewer",
                               limits::interfaces);
            }
        }
    }
    return claims;
}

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

EventHub::Audience EventHub::publish(EventKind kind, v1::Event event) {
    const auto shared = std::make_shared<const v1::Event>(std::move(event));
    Audience audience = Audience::nobody;
    const std::scoped_lock lock(mutex_);
    for (Subscriber* subscriber : subscribers_) {
        const bool is_claimed = subscriber->claims(kind, shared->packet().interface());
        if (is_claimed || subscriber->wanted_[index_of(kind)]) {
            subscriber->push(kind, shared);
            audience = std::max(audience, is_claimed ? Audience::claimant : Audience::listeners);
        }
    }
    return audience;
}

void EventHub::publish(const ChangedTables& changed) {
    if (!changed.any()) {
        return;
    }
    const std::scoped_lock lock(mutex_);
    for (Subscriber* subscriber : subscribers_) {
        if (subscriber->wanted_[index_of(EventKind::table_change)]) {
            subscriber->note(changed);
        }
    }
}

void EventHub::report_loss(EventKind kind, std::uint64_t count) {
    const std::scoped_lock lock(mutex_);
    for (Subscriber* subscriber : subscribers_) {
        if (subscriber->wants(kind)) {
            subscriber->lose(kind, count);
        }
    }
}

void EventHub::update_topics() {
    for (std::size_t index = 0; index < topics; ++index) {
        const auto topic = static_cast<Topic>(index);
        const auto wants = [&](const Subscriber* each) { return each->wants(kind_of(topic)); };
        exchange_.want(topic, std::ranges::any_of(subscribers_, wants));
    }
}

EventHub::Subscriber::~Subscriber() {
    const std::scoped_lock lock(hub_.mutex_);
    hub_.subscribers_.remove(this);
    hub_.update_topics();
}

void EventHub::Subscriber::subscribe(EventKinds kinds, PuntClaims claims) {
    const auto answer = std::make_shared<v1::Event>();
    answer->mutable_subscribed();
    const std::scoped_lock lock(hub_.mutex_);
    wanted_ = kinds;
    claims_ = std::move(claims);
    hub_.update_topics();
    push(EventKind::reply, answer);
}

Result<> EventHub::Subscriber::become_passive() {
    const std::scoped_lock lock(hub_.mutex_);
    if (!is_passive_ &&
        std::ranges::count_if(hub_.subscribers_, &Subscriber::is_passive) == most_passive) {
        return fail(ErrorCode::full,
                    "{} clients are following events, which is the limit; close one", most_passive);
    }
    is_passive_ = true;
    return {};
}

void EventHub::Subscriber::reply(v1::Event event) {
    const std::scoped_lock lock(hub_.mutex_);
    push(EventKind::reply, std::make_shared<const v1::Event>(std::move(event)));
}

EventHub::EventPointer EventHub::Subscriber::next(std::chrono::milliseconds patience) {
    std::unique_lock lock(hub_.mutex_);
    if (!ready_.wait_for(lock, patience, [&] { return has_queued() || lost_ != 0; })) {
        return nullptr;
    }
    // Losses are told at once, but never twice in a row while events wait.
    just_told_loss_ = lost_ != 0 && (!just_told_loss_ || !has_queued());
    return just_told_loss_ ? take_losses() : take_queued();
}

EventHub::EventPointer EventHub::Subscriber::take_losses() {
    const auto notice = std::make_shared<v1::Event>();
    notice->mutable_lost()->set_count(std::exchange(lost_, 0));
    encode(std::exchange(lost_kinds_, {}), *notice->mutable_lost()->mutable_kinds());
    return notice;
}

EventHub::EventPointer EventHub::Subscriber::take_queued() {
    std::deque<Queued>& queue = queue_.empty() ? unwanted_ : queue_;
    auto [kind, event] = std::move(queue.front());
    queue.pop_front();
    if (kind == EventKind::table_change) {
        table_change_.reset();
    }
    --loads_[index_of(kind)].events;
    loads_[index_of(kind)].bytes -= event->packet().frame().size();
    return event;
}

bool EventHub::Subscriber::claims(EventKind kind, const std::string& interface) const {
    const auto claim = claims_.find(kind);
    return claim != claims_.end() && claim->second.contains(interface);
}

void EventHub::Subscriber::push(EventKind kind, const EventPointer& event) {
    Load& load = loads_[index_of(kind)];
    const std::size_t bytes = event->packet().frame().size();
    if (load.events == limits::queued_events || load.bytes + bytes > limits::queued_event_bytes) {
        lose(kind, 1);
        return;
    }
    ++load.events;
    load.bytes += bytes;
    (kind == kind_of(Topic::unwanted) ? unwanted_ : queue_).push_back({kind, event});
    ready_.notify_one();
}

void EventHub::Subscriber::note(const ChangedTables& changed) {
    if (!table_change_) {
        table_change_ = std::make_shared<v1::Event>();
        push(EventKind::table_change, table_change_);
    }
    v1::TableChange& change = *table_change_->mutable_table_change();
    change.set_interfaces(change.interfaces() || changed.interfaces);
    change.set_bridge_members(change.bridge_members() || changed.bridge_members);
    change.set_rpf_routes(change.rpf_routes() || changed.rpf_routes);
    for (const std::string& owner : changed.unicast_route_owners) {
        if (std::ranges::count(change.unicast_route_owners(), owner) == 0) {
            change.add_unicast_route_owners(owner);
        }
    }
}

void EventHub::Subscriber::lose(EventKind kind, std::uint64_t count) {
    lost_kinds_.set(index_of(kind));
    lost_ += count;
    ready_.notify_one();
}

}  // namespace ramify
