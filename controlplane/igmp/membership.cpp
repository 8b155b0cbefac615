#include "controlplane/igmp/membership.hpp"

#include <algorithm>

namespace ramify::control::igmp {
namespace {

/// Returns whether the timer was running and later than `deadline`.
bool lower_timer(std::optional<Time>& timer, Time deadline) {
    if (timer <= deadline) {
        return false;
    }
    timer = deadline;
    return true;
}

}  // namespace

bool Membership::reconcile(Record& record, unsigned version, unsigned ceiling, Time now,
                           const Timing& timing) {
    if (version < 3 && record.is_join()) {
        (version == 1 ? v1_until_ : v2_until_) = now + timing.membership_interval(version);
    }
    const unsigned mode = std::min(this->version(now), ceiling);
    if (mode < 3 && record.type == RecordType::to_exclude) {
        record.sources.clear();
    }
    const bool is_ignored = (mode < 3 && record.type == RecordType::block) ||
                            (mode < 2 && record.type == RecordType::to_include);
    return !is_ignored;
}

Membership::Outcome Membership::apply(const Record& record, Time expires, std::size_t max_sources) {
    bool fits = true;
    if (record.is_exclude()) {
        std::erase_if(sources_, [&](const auto& source) {
            return !std::ranges::binary_search(record.sources, source.first);
        });
        // From INCLUDE mode there is no group timer, and so new sources start out excluded.
        const bool is_renewal = exclude_until_ && record.type == RecordType::is_exclude;
        fits = add(record.sources, is_renewal ? expires : exclude_until_, max_sources);
        exclude_until_ = expires;
    } else if (record.type != RecordType::block) {
        fits = add(record.sources, expires, max_sources);
        refresh(record.sources, expires);
    } else if (exclude_until_) {
        fits = add(record.sources, exclude_until_, max_sources);
    }
    return {doubts_of(record), !fits};
}

bool Membership::add(const std::vector<Address>& sources, std::optional<Time> expires,
                     std::size_t room) {
    bool fits = true;
    for (const Address source : sources) {
        if (sources_.size() < room) {
            sources_.try_emplace(source, expires);
        } else {
            fits = fits && sources_.contains(source);
        }
    }
    return fits;
}

void Membership::refresh(const std::vector<Address>& sources, Time expires) {
    for (const Address source : sources) {
        if (const auto found = sources_.find(source); found != sources_.end()) {
            found->second.expires = expires;
        }
    }
}

/// In either mode, BLOCK and TO_EX question the forwarded sources that they list, and TO_IN those
/// that it does not.
Membership::Doubts Membership::doubts_of(const Record& record) const {
    const bool lists_unwanted =
        record.type == RecordType::block || record.type == RecordType::to_exclude;
    if (!lists_unwanted && record.type != RecordType::to_include) {
        return {};
    }
    Doubts doubts{.group = !lists_unwanted && exclude_until_};
    for (const auto& [address, source] : sources_) {
        if (source.expires &&
            std::ranges::binary_search(record.sources, address) == lists_unwanted) {
            doubts.sources.push_back(address);
        }
    }
    return doubts;
}

void Membership::lower(const Doubts& doubts, Time deadline) {
    if (doubts.group) {
        lower_timer(exclude_until_, deadline);
    }
    for (const Address address : doubts.sources) {
        if (const auto found = sources_.find(address); found != sources_.end()) {
            lower_timer(found->second.expires, deadline);
        }
    }
}

/// What is in question already is left alone, so a repeated leave costs no more queries.
void Membership::question(const Doubts& doubts, Time now, const Timing& timing) {
    const Time deadline = now + timing.last_member_time();
    if (doubts.group && lower_timer(exclude_until_, deadline)) {
        queries_left_ = timing.robustness;
        next_query_ = now;
    }
    for (const Address address : doubts.sources) {
        if (Source& source = sources_.at(address); lower_timer(source.expires, deadline)) {
            source.queries_left = timing.robustness;
            next_query_ = now;
        }
    }
}

std::vector<Query> Membership::take_queries(Time now, const Timing& timing) {
    if (!next_query_ || *next_query_ > now) {
        return {};
    }
    const Time soon = now + timing.last_member_time();
    std::vector<Query> queries;
    bool has_more = false;
    if (queries_left_ != 0) {
        queries.push_back({.suppress = exclude_until_ > soon});
        has_more = --queries_left_ != 0;
    }
    Query answered{.suppress = true};
    Query open;
    for (auto& [address, source] : sources_) {
        if (source.queries_left != 0) {
            (source.expires > soon ? answered : open).sources.push_back(address);
            has_more = --source.queries_left != 0 || has_more;
        }
    }
    for (Query* query : {&answered, &open}) {
        if (!query->sources.empty()) {
            queries.push_back(std::move(*query));
        }
    }
    next_query_ = has_more ? std::optional(now + timing.last_member_interval) : std::nullopt;
    return queries;
}

void Membership::expire(Time now) {
    if (exclude_until_ <= now) {
        exclude_until_.reset();
        queries_left_ = 0;
    }
    for (Source& source : sources_ | std::views::values) {
        if (source.expires <= now) {
            source = {};
        }
    }
    if (!exclude_until_) {
        std::erase_if(sources_, [](const auto& source) { return !source.second.expires; });
    }
}

Time Membership::next_event() const {
    Time next = std::min(exclude_until_.value_or(Time::max()), next_query_.value_or(Time::max()));
    for (const Source& source : sources_ | std::views::values) {
        next = std::min(next, source.expires.value_or(next));
    }
    return next;
}

Time Membership::last_expiry() const {
    Time last = exclude_until_.value_or(Time::min());
    for (const Source& source : sources_ | std::views::values) {
        last = std::max(last, source.expires.value_or(last));
    }
    return last;
}

SourceFilter Membership::filter() const {
    SourceFilter filter{.exclude = exclude_until_.has_value()};
    for (const auto& [address, source] : sources_) {
        if (source.expires.has_value() != filter.exclude) {
            filter.sources.push_back(address);
        }
    }
    return filter;
}

unsigned Membership::version(Time now) const {
    if (v1_until_ > now) {
        return 1;
    }
    return v2_until_ > now ? 2 : 3;
}

}  // namespace ramify::control::igmp
