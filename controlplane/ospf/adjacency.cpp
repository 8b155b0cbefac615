#include "controlplane/ospf/adjacency.hpp"

#include "controlplane/ospf/counters.hpp"

namespace ramify::control::ospf {

Requests::Requests(Attachment& attachment)
    : attachment_(attachment),
      waiting_(attachment.context.core.scheduler, [this] { attachment_.transmitter.wake(); }) {}

void Requests::add(const LsaHeader& header) {
    if (Wanted* known = list_.find(header.key)) {
        known->header = header;
    } else {
        list_.put(header.key, {header});
        attachment_.transmitter.wake();
    }
}

const LsaHeader* Requests::find(const LsaKey& key) {
    const Wanted* wanted = list_.find(key);
    return wanted != nullptr ? &wanted->header : nullptr;
}

void Requests::erase(const LsaKey& key) {
    if (const Wanted* wanted = list_.find(key);
        wanted != nullptr && wanted->is_asked && --asked_ == 0) {
        waiting_.stop();
        attachment_.transmitter.wake();
    }
    list_.erase(key);
}

bool Requests::send_next(Address destination) {
    if (list_.empty() || waiting_.running()) {
        return false;
    }
    const std::size_t most = attachment_.transmitter.room() / LsRequest::item_size;
    LsRequest request;
    for (auto& [key, wanted] : list_) {
        if (request.keys.size() == most) {
            break;
        }
        request.keys.push_back(key);
        asked_ += std::exchange(wanted.is_asked, true) ? 0 : 1;
    }
    attachment_.transmitter.send(std::move(request), destination);
    waiting_.start(attachment_.settings().retransmit_interval);
    return true;
}

Deliveries::Deliveries(Attachment& attachment)
    : attachment_(attachment),
      timer_(attachment.context.core.scheduler, [this] { retransmit(); }) {}

Deliveries::~Deliveries() {
    for (const auto& [key, pending] : list_) {
        attachment_.context.database.release(*pending.record);
    }
}

void Deliveries::send(const Record& record) {
    direct_.put(record);
    attachment_.transmitter.wake();
}

void Deliveries::expect_acknowledgment(Record& record) {
    if (!list_.contains(record.key())) {
        const Duration interval = attachment_.settings().retransmit_interval;
        ++record.unacknowledged;
        list_.put(record.key(), {&record, attachment_.now() + interval});
        timer_.start_within(interval);
    }
}

bool Deliveries::acknowledge(const LsaHeader& header) {
    const Pending* pending = list_.find(header.key);
    if (pending == nullptr ||
        std::is_neq(recency(header, pending->record->header(attachment_.now())))) {
        return false;
    }
    drop(*pending);
    if (is_held_back_ && direct_.empty()) {
        is_held_back_ = false;
        timer_.start({});
    }
    return true;
}

void Deliveries::supersede(const Record& record) {
    if (const Pending* pending = list_.find(record.key())) {
        drop(*pending);
    }
    if (direct_.contains(record.key())) {
        direct_.put(record);
    }
}

void Deliveries::forget(const LsaKey& key) {
    if (const Pending* pending = list_.find(key)) {
        drop(*pending);
    }
    direct_.erase(key);
}

bool Deliveries::has_news() {
    return std::ranges::any_of(list_, [](const auto& each) {
        return is_topology(each.first.type) && each.second.record->is_news;
    });
}

bool Deliveries::send_next(Address destination) {
    return attachment_.transmitter.send(direct_, destination);
}

void Deliveries::drop(const Pending& pending) {
    Record& record = *pending.record;
    list_.erase(record.key());
    attachment_.context.database.release(record);
}

void Deliveries::retransmit() {
    const Duration interval = attachment_.settings().retransmit_interval;
    const Time now = attachment_.now();
    // Those that are nearly due come along, to fill the packet.
    const auto has_due = [&] {
        return !list_.empty() && list_.front().second.due <= now + (interval / 8);
    };
    for (std::size_t sent = 0; sent < batch && has_due(); list_.move_front_to_back()) {
        auto& [key, pending] = list_.front();
        pending.due = now + interval;
        if (!attachment_.flooding.contains(key)) {
            ++sent;
            Core::count(attachment_.link, counters::retransmitted);
            send(*pending.record);
        }
    }
    is_held_back_ = has_due();
    if (!list_.empty()) {
        timer_.start(is_held_back_ ? interval : list_.front().second.due - now);
    }
}

}  // namespace ramify::control::ospf
