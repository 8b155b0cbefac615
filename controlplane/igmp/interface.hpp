#pragma once

#include "controlplane/igmp/group_table.hpp"
#include "controlplane/igmp/host.hpp"
#include "controlplane/igmp/querier.hpp"

namespace ramify::control::igmp {

/// IGMP on one link. It checks what arrives, hands it to the querier, the group table and the
/// host, and starts and stops them with the link.
class Interface {
public:
    Interface(Core& core, const Link& link);

    /// Catches up with whatever has changed in the link.
    void follow_link();
    void receive(const Message& message);
    void ask_all() { querier_.ask_all(); }
    void presume_member(Flow flow);
    void shut_down();

    void restore(Group group, const GroupTable::Learned& learned) {
        if (is_enabled()) {
            groups_.restore(group, learned);
        }
    }
    Result<> add_static(Channel channel);
    Result<> remove_static(Channel channel) { return groups_.remove_static(channel); }
    Result<> join(Channel channel);
    Result<> leave(Channel channel) { return host_.leave(channel); }

    bool is_enabled() const;
    bool is_running() const { return running_; }
    const Context& context() const { return context_; }
    const Querier& querier() const { return querier_; }
    const GroupTable& groups() const { return groups_; }
    const Host& host() const { return host_; }

private:
    void add_configured();
    Result<> check(Channel channel) const;
    Parsed<Packet> accept(const Message& message) const;
    bool is_neighbor(Address sender) const;
    void handle(const Query& query, const Message& message);
    void handle(Report report, const Message& message);

    Context context_;
    Querier querier_;
    GroupTable groups_;
    Host host_;
    bool running_ = false;
    bool is_shut_down_ = false;

    // The link as it was last seen.
    bool up_ = false;
    Address address_;
    std::vector<Prefix> boundaries_;
    std::vector<GroupRule> group_filter_;
};

}  // namespace ramify::control::igmp
