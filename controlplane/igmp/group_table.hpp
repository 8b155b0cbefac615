#pragma once

#include <map>

#include "controlplane/igmp/channel_set.hpp"
#include "controlplane/igmp/listeners.hpp"
#include "controlplane/igmp/querier.hpp"
#include "controlplane/igmp/reporters.hpp"

namespace ramify::control::igmp {

/// The groups of one link, learned and static. It keeps the link's part of `core.members` equal
/// to their sum. An event costs time only in the group that it names.
class GroupTable {
public:
    static constexpr std::size_t most_static = 131'072;
    /// Source records, what fast leave tracks and the sources of reporters, over all groups.
    static constexpr std::size_t most_records = 1'048'576;

    struct Entry {
        Entry(Scheduler& scheduler, std::function<void()> wake)
            : since(scheduler.now()), timer(scheduler, std::move(wake)) {}

        Membership learned;
        Listeners listeners;  ///< Only with fast leave.
        Reporters reporters;  ///< Only on a central link.
        Address last_reporter;
        Time since;
        Timer timer;
        bool is_counted = false;  ///< In `learned_`.
        std::size_t records = 0;  ///< Its share of `records_`.
    };
    using Entries = std::map<Group, Entry>;

    /// What hosts have told of a group. Its deadlines hold for any table on the same scheduler.
    struct Learned {
        Membership membership;
        Listeners listeners;
        Reporters reporters;
        Address last_reporter;
        Time since;
    };

    GroupTable(Context context, Querier& querier) : context_(context), querier_(querier) {}

    void receive(Record record, unsigned version, const Reporter& reporter);
    /// Takes another router's query.
    void receive(const Query& query);

    /// Takes over what another table had learned, if the link's settings allow it.
    void restore(Group group, const Learned& learned);

    Result<> add_static(Channel channel);
    Result<> remove_static(Channel channel);

    /// Follows a change in the link's state or restrictions. What was learned outlasts a link
    /// that is down, as the hosts behind a switch see no reason to report again.
    void review();
    /// Stops all timers, and leaves `core.members` as it is.
    void freeze();

    const Entries& entries() const { return entries_; }
    const ChannelSet& statics() const { return statics_; }
    std::size_t learned() const { return learned_; }
    /// Learned and static together.
    SourceFilter filter(Group group, const Entry& entry) const;
    bool is_active(Group group) const { return context_.link.up && context_.permits(group); }

private:
    bool admits(Record& record, unsigned version, Address sender) const;
    Entry& entry_for(Group group);
    void apply(Entry& entry, const Record& record, const Reporter& reporter);
    void note_reporter(Entry& entry, const Record& record, unsigned version, Address host);
    std::vector<Address> reporters_of(Group group, const Entry& entry) const;
    bool is_central() const { return context_.link.settings.protocol == ProtocolKind::central; }
    std::size_t spare_records() const { return most_records - std::min(records_, most_records); }
    void leave_fast(Group group, Entry& entry, Membership::Doubts& doubts);
    /// Acts on what is due or has changed. It may erase the entry.
    void settle(Group group, Entry& entry);
    void account(Entry& entry);

    Context context_;
    Querier& querier_;
    Entries entries_;
    ChannelSet statics_{"static group", most_static};
    std::size_t learned_ = 0;
    std::size_t records_ = 0;
};

}  // namespace ramify::control::igmp
