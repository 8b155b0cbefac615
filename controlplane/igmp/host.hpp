#pragma once

#include <map>
#include <set>

#include "controlplane/igmp/channel_set.hpp"
#include "controlplane/igmp/querier.hpp"

namespace ramify::control::igmp {

/// The router as a member of groups on one link (RFC 3376 sections 5 and 7.2). Its reports are
/// for switches and other routers: the link's own group table never hears them. No other
/// host's report suppresses them, as a switch needs to see one on each port.
class Host {
public:
    static constexpr std::size_t most_joined = 4096;

    Host(Context context, Querier& querier);

    /// Announces all that is joined, as if for the first time.
    void start();
    /// Falls silent, with no leave.
    void stop();
    /// Sends the leaves at once, and stops.
    void shut_down();
    /// Follows a change in the link's restrictions.
    void review();

    Result<> join(Channel channel);
    Result<> leave(Channel channel);

    void receive(const Query& query);

    /// The host compatibility mode.
    unsigned version() const;
    const ChannelSet& joined() const { return joined_; }

private:
    /// How many more reports must tell of a group's new mode, and of each changed source.
    struct Change {
        unsigned mode_reports = 0;
        std::map<Address, unsigned> source_reports;
    };

    struct Answer {
        Answer(Scheduler& scheduler, std::function<void()> send)
            : timer(scheduler, std::move(send)) {}

        Timer timer;
        std::vector<Address> sources;  ///< That were asked for. None means the whole group.
    };

    SourceFilter wanted(Group group) const;
    SourceFilter reported(Group group) const;
    void update(Group group);
    void announce(const std::set<Group>& groups);
    void add_changes(Group group, Change& change, Report& report) const;
    void follow_up(const Report& report);
    void repeat();

    void note_version(const Query& query);
    Duration older_delay(Group group, Duration max_response);
    void schedule_answer(Group group, std::vector<Address> sources, Duration delay);
    void answer(Group group);
    void answer_all();

    Context context_;
    Querier& querier_;
    bool running_ = false;
    ChannelSet joined_{"joined group", most_joined};
    std::map<Group, SourceFilter> state_;  ///< The interface state of section 3.2.
    Time v1_until_ = Time::min();
    Time v2_until_ = Time::min();

    std::map<Group, Change> changes_;
    std::set<Group> fresh_;  ///< Changed during the present event.
    Timer announcing_;
    Timer repeating_;

    std::map<Group, Answer> answers_;
    Timer answering_all_;
};

}  // namespace ramify::control::igmp
