#include "controlplane/igmp/group_table.hpp"

#include "controlplane/igmp/counters.hpp"
#include "controlplane/igmp/source_sets.hpp"

namespace ramify::control::igmp {

void GroupTable::receive(Record record, unsigned version, const Reporter& reporter) {
    if (!admits(record, version, reporter.address)) {
        return;
    }
    Entry& entry = entry_for(record.group);
    if (is_central()) {
        // Even a leave that older members make the link ignore is its sender's leave.
        note_reporter(entry, record, version, reporter.address);
    }
    if (entry.learned.reconcile(record, version, context_.settings().version, context_.core.now(),
                                querier_.timing())) {
        apply(entry, record, reporter);
    }
    settle(record.group, entry);
}

void GroupTable::receive(const Query& query) {
    const auto found = query.group ? entries_.find(*query.group) : entries_.end();
    if (found == entries_.end() || query.suppress) {
        return;
    }
    auto& [group, entry] = *found;
    if (entry.learned.version(context_.core.now()) == 1) {
        return;  // Such a member would not answer in time.
    }
    // The querier's pace counts, and not ours (RFC 2236 section 3).
    Timing timing = querier_.timing();
    if (query.max_response != Duration::zero()) {
        timing.last_member_interval = query.max_response;
    }
    entry.learned.lower({query.sources.empty(), query.sources},
                        context_.core.now() + timing.last_member_time());
    settle(group, entry);
}

void GroupTable::restore(Group group, const Learned& learned) {
    if (!context_.permits(group) || learned_ >= context_.settings().max_groups ||
        (learned.membership.filter().exclude && context_.needs_source(group))) {
        return;
    }
    Entry& entry = entry_for(group);
    entry.learned = learned.membership;
    entry.listeners = context_.settings().fast_leave ? learned.listeners : Listeners();
    entry.reporters = is_central() ? learned.reporters : Reporters();
    entry.last_reporter = learned.last_reporter;
    entry.since = learned.since;
    settle(group, entry);
}

Result<> GroupTable::add_static(Channel channel) {
    TRY(statics_.add(channel));
    settle(channel.group, entry_for(channel.group));
    return {};
}

Result<> GroupTable::remove_static(Channel channel) {
    TRY(statics_.remove(channel));
    settle(channel.group, entry_for(channel.group));
    return {};
}

void GroupTable::review() {
    for (auto next = entries_.begin(); next != entries_.end();) {
        auto& [group, entry] = *next++;
        if (!context_.permits(group)) {
            entry.learned = {};
        }
        settle(group, entry);
    }
}

void GroupTable::freeze() {
    for (Entry& entry : entries_ | std::views::values) {
        entry.timer.stop();
    }
}

SourceFilter GroupTable::filter(Group group, const Entry& entry) const {
    SourceFilter fixed = statics_.filter(group);
    if (fixed.exclude) {
        return fixed;
    }
    SourceFilter sum = entry.learned.filter();
    allow(sum, fixed.sources);
    return sum;
}

/// Also makes a set of the record's sources.
bool GroupTable::admits(Record& record, unsigned version, Address sender) const {
    const auto refuse = [&](const Counter& reason) {
        context_.refuse(reason, sender);
        return false;
    };
    if (record.group.is_link_local()) {
        return false;
    }
    if (!context_.permits(record.group)) {
        return refuse(counters::group_denied);
    }
    if ((record.is_exclude() || version < 3) && context_.needs_source(record.group)) {
        return refuse(counters::source_required);  // RFC 4604 sections 3.1, 3.5 and 3.7.
    }
    // One program's odd request must not cost its host the rest of the report.
    if (std::erase_if(record.sources, [](Address source) { return !source.is_host(); }) != 0) {
        context_.refuse(counters::bad_source, sender);
    }
    make_set(record.sources);
    const auto found = entries_.find(record.group);
    if (found != entries_.end() && found->second.is_counted) {
        return true;
    }
    return record.is_join() &&
           (learned_ < context_.settings().max_groups || refuse(counters::group_limit));
}

GroupTable::Entry& GroupTable::entry_for(Group group) {
    const auto wake = [this, group] { settle(group, entries_.at(group)); };
    return entries_.try_emplace(group, context_.core.scheduler, wake).first->second;
}

void GroupTable::apply(Entry& entry, const Record& record, const Reporter& reporter) {
    const IgmpSettings& settings = context_.settings();
    const Time now = context_.core.now();
    const Timing timing = querier_.timing();
    const Time expires = now + timing.membership_interval(entry.learned.version(now));
    const std::size_t room = std::min<std::size_t>(
        settings.max_sources, entry.learned.sources().size() + spare_records());

    auto [doubts, is_full] = entry.learned.apply(record, expires, room);
    if (is_full) {
        context_.refuse(counters::source_limit, reporter.address);
    }
    if (record.is_join()) {
        entry.last_reporter = reporter.address;
    }
    if (settings.fast_leave) {
        account(entry);
        entry.listeners.expire(now);
        entry.listeners.note(reporter, record, expires,
                             std::min<std::size_t>(1 + settings.max_sources, spare_records()));
        leave_fast(record.group, entry, doubts);
    }
    if (querier_.is_elected()) {
        entry.learned.question(doubts, now, timing);
    }
}

void GroupTable::note_reporter(Entry& entry, const Record& record, unsigned version, Address host) {
    const Time expires = context_.core.now() + querier_.timing().membership_interval(version);
    entry.reporters.note(host, record, version == 3 ? std::optional(expires) : std::nullopt,
                         std::min<std::size_t>(context_.settings().max_sources, spare_records()));
    account(entry);
}

std::vector<Address> GroupTable::reporters_of(Group group, const Entry& entry) const {
    std::vector<Address> hosts = entry.reporters.addresses();
    return statics_.filter(group).empty() ? hosts : plus(hosts, {context_.link.address()});
}

/// One query still goes out, to bring back a member that was never heard: older hosts suppress
/// each other's reports.
void GroupTable::leave_fast(Group group, Entry& entry, Membership::Doubts& doubts) {
    Membership::Doubts unwanted = entry.listeners.take_unwanted(doubts);
    entry.learned.lower(unwanted, context_.core.now());
    if (querier_.is_elected() && unwanted.group) {
        querier_.ask(group, {}, false);
    }
    if (querier_.is_elected() && !unwanted.sources.empty()) {
        querier_.ask(group, std::move(unwanted.sources), false);
    }
}

void GroupTable::settle(Group group, Entry& entry) {
    const Time now = context_.core.now();
    entry.learned.expire(now);
    for (Query& query : entry.learned.take_queries(now, querier_.timing())) {
        querier_.ask(group, std::move(query.sources), query.suppress);
    }
    if (is_central()) {
        // The router's own address takes one of the places.
        entry.reporters.trim(now, Reporters::most_hosts - (statics_.filter(group).empty() ? 0 : 1));
    }
    if (entry.learned.empty()) {
        entry.learned = {};  // A static group keeps the entry, but not the older hosts' timers.
        entry.listeners = {};
        entry.reporters = {};
        entry.timer.stop();
    } else {
        entry.timer.start(std::min(entry.learned.next_event(), entry.reporters.next_expiry()) -
                          now);
    }
    account(entry);
    SourceFilter sum = filter(group, entry);
    std::vector<Address> hosts = is_central() ? reporters_of(group, entry) : std::vector<Address>();
    if (sum.empty()) {
        entries_.erase(group);
    }
    context_.core.members.set(context_.link, group,
                              is_active(group) ? std::move(sum) : SourceFilter(), std::move(hosts));
}

void GroupTable::account(Entry& entry) {
    learned_ -= entry.is_counted ? 1 : 0;
    records_ -= entry.records;
    entry.is_counted = !entry.learned.empty();
    entry.records =
        entry.learned.sources().size() + entry.listeners.size() + entry.reporters.source_count();
    learned_ += entry.is_counted ? 1 : 0;
    records_ += entry.records;
}

}  // namespace ramify::control::igmp
