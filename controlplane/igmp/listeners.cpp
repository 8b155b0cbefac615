#include "controlplane/igmp/listeners.hpp"

#include "controlplane/igmp/source_sets.hpp"

namespace ramify::control::igmp {

void Listeners::note(const Reporter& reporter, const Record& record, Time expires,
                     std::size_t room) {
    auto& [filter, deadline] = hosts_[reporter];
    deadline = expires;
    if (record.is_exclude() || record.type == RecordType::to_include) {
        filter = {record.is_exclude(), record.sources};
    } else if (record.type == RecordType::block) {
        block(filter, record.sources);
    } else {
        allow(filter, record.sources);  // IS_IN may be one part of a list, or answer for a few.
    }
    if (filter.empty()) {
        hosts_.erase(reporter);
    } else if (hosts_.size() > most_hosts || 1 + filter.sources.size() > room) {
        hosts_.erase(reporter);
        unsure_until_ = expires;
    }
}

void Listeners::expire(Time now) {
    std::erase_if(hosts_, [&](const auto& host) { return host.second.expires <= now; });
    if (unsure_until_ <= now) {
        unsure_until_.reset();
    }
}

Membership::Doubts Listeners::take_unwanted(Membership::Doubts& doubts) const {
    if (unsure_until_) {
        return {};
    }
    // Even a host in INCLUDE mode needs the query: reports in EXCLUDE mode delete its sources.
    Membership::Doubts unwanted{doubts.group && hosts_.empty(), doubts.sources};
    for (const Listener& host : hosts_ | std::views::values) {
        std::erase_if(unwanted.sources, [&](Address source) { return wants(host.filter, source); });
    }
    doubts = {doubts.group && !unwanted.group, minus(doubts.sources, unwanted.sources)};
    return unwanted;
}

std::size_t Listeners::size() const {
    std::size_t size = hosts_.size();
    for (const Listener& host : hosts_ | std::views::values) {
        size += host.filter.sources.size();
    }
    return size;
}

}  // namespace ramify::control::igmp
