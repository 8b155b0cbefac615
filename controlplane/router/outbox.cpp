#include "controlplane/router/outbox.hpp"

namespace ramify::control {

void Outbox::begin_replacing(std::size_t capacity) {
    const std::scoped_lock lock(mutex_);
    updates_.clear();
    places_.clear();
    capacity_ = capacity;
    has_overflowed_ = false;
    next_.mark = true;
    next_.sweep = false;
    has_work_.notify_one();
}

void Outbox::end_replacing() {
    const std::scoped_lock lock(mutex_);
    next_.sweep = !has_overflowed_;
    has_work_.notify_one();
}

bool Outbox::write(Update update) {
    EntryKey key = key_of(update.entry);
    const std::scoped_lock lock(mutex_);
    if (const auto place = places_.find(key); place != places_.end()) {
        *place->second = std::move(update);
        updates_.splice(updates_.end(), updates_, place->second);
        return true;
    }
    if (updates_.size() >= capacity_) {
        has_overflowed_ = true;
        next_.sweep = false;
        return false;
    }
    places_.emplace(std::move(key), updates_.insert(updates_.end(), std::move(update)));
    has_work_.notify_one();
    return true;
}

std::size_t Outbox::backlog() const {
    const std::scoped_lock lock(mutex_);
    return updates_.size();
}

void Outbox::set_addresses(const std::string& interface, std::vector<InterfaceAddress> addresses) {
    const std::scoped_lock lock(mutex_);
    next_.addresses[interface] = std::move(addresses);
    has_work_.notify_one();
}

bool Outbox::ask(Question question) {
    const std::scoped_lock lock(mutex_);
    if (next_.questions.size() == most_questions) {
        return false;
    }
    next_.questions.push_back(std::move(question));
    has_work_.notify_one();
    return true;
}

bool Outbox::send(Packet packet) {
    const std::scoped_lock lock(mutex_);
    if (packet_bytes_ + packet.octets.size() > most_packet_bytes) {
        return false;
    }
    packet_bytes_ += packet.octets.size();
    packets_.push_back(std::move(packet));
    has_packets_.notify_one();
    return true;
}

void Outbox::close() {
    const std::scoped_lock lock(mutex_);
    is_closed_ = true;
    has_packets_.notify_one();
}

std::optional<Outbox::Batch> Outbox::take_batch(const std::stop_token& stop) {
    std::unique_lock lock(mutex_);
    has_work_.wait(lock, stop, [this] {
        return next_.has_write() || !updates_.empty() || !next_.addresses.empty() ||
               !next_.questions.empty();
    });
    if (stop.stop_requested()) {
        return std::nullopt;
    }
    Batch batch = std::exchange(next_, {});
    while (!updates_.empty() && batch.updates.size() < batch_size) {
        places_.erase(key_of(updates_.front().entry));
        batch.updates.push_back(std::move(updates_.front()));
        updates_.pop_front();
    }
    if (!updates_.empty()) {
        next_.sweep = std::exchange(batch.sweep, false);
    }
    return batch;
}

std::vector<Outbox::Packet> Outbox::take_packets(const std::stop_token& stop) {
    std::unique_lock lock(mutex_);
    has_packets_.wait(lock, stop, [this] { return !packets_.empty() || is_closed_; });
    if (stop.stop_requested()) {
        return {};
    }
    packet_bytes_ = 0;
    return std::exchange(packets_, {});
}

}  // namespace ramify::control
