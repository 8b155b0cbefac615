#include "controlplane/igmp/reporters.hpp"

#include "controlplane/igmp/source_sets.hpp"

namespace ramify::control::igmp {

void Reporters::note(Address host, const Record& record, std::optional<Time> expires,
                     std::size_t room) {
    std::optional<SourceSet> included = SourceSet();
    if (const auto known = std::ranges::find(hosts_, host, &Asker::address);
        known != hosts_.end()) {
        included = std::move(known->included);
        hosts_.erase(known);
    }
    const std::size_t had = included ? included->size() : 0;
    if (record.is_exclude()) {
        included.reset();
    } else if (record.type == RecordType::to_include) {
        included = record.sources;
    } else if (included) {
        // IS_IN may be one part of a list, or answer for a few.
        included = (record.type == RecordType::block ? minus : plus)(*included, record.sources);
    }
    if (included && included->empty()) {
        return;
    }
    if (included && included->size() > std::max(room, had)) {
        included.reset();
    }
    hosts_.push_back({host, expires, std::move(included)});
}

void Reporters::trim(Time now, std::size_t most) {
    std::erase_if(hosts_, [&](const Asker& host) { return host.expires && *host.expires <= now; });
    if (hosts_.size() > most) {
        hosts_.erase(hosts_.begin(), hosts_.end() - static_cast<std::ptrdiff_t>(most));
    }
}

Time Reporters::next_expiry() const {
    Time next = Time::max();
    for (const Asker& host : hosts_) {
        next = std::min(next, host.expires.value_or(next));
    }
    return next;
}

std::vector<Address> Reporters::addresses() const {
    std::vector<Address> all(hosts_.size());
    std::ranges::transform(hosts_, all.begin(), &Asker::address);
    std::ranges::sort(all);
    return all;
}

std::size_t Reporters::source_count() const {
    std::size_t count = 0;
    for (const Asker& host : hosts_) {
        count += host.included ? host.included->size() : 0;
    }
    return count;
}

}  // namespace ramify::control::igmp
