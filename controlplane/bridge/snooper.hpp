#pragma once

#include <set>

#include "controlplane/bridge/group_table.hpp"
#include "controlplane/bridge/querier.hpp"

namespace ramify::control::bridge {

/// IGMP snooping (RFC 4541): finds the ports of members and of routers, and relays reports.
class Snooper {
public:
    static constexpr std::size_t most_sources = 64;  ///< Of one group on one port.
    /// A query waits this long after a change, for the data plane to have the port's new state.
    static constexpr std::chrono::milliseconds settling_time{100};

    Snooper(const Context& context, GroupTable& groups);

    /// Takes an IPv4 frame from a port that forwards.
    void receive(const Port& port, const Frame& frame);
    /// Takes a packet that the bridge's own router sends there.
    void overhear(Bytes ip_packet);

    /// Members and routers may have moved.
    void relearn();
    /// An edge port has begun to forward.
    void welcome(const Port& port);
    /// For `router_timeout`, or for `at_least`.
    void learn_router(const Port& port, Duration at_least = {});
    void forget(const Port& port);
    void set_static_routers(std::set<std::string> ports);
    /// The data plane had no room for a router's port.
    void refused(const Port& port) { unwritten_.insert(port.name); }
    void restate() const;

    const Querier& querier() const { return querier_; }
    /// Whether members have yet to answer the querier's first query since a change.
    bool is_learning() const { return is_learning_; }
    bool is_static_router(const Port& port) const { return static_routers_.contains(port.name); }
    /// None unless a router has been heard there.
    std::optional<Duration> router_expires(const Port& port) const;

    /// The querier or `is_learning` may have changed.
    Signal<> changed;

private:
    void handle(const Port& port, const Message& message, const igmp::Query& query);
    void handle(const Port& port, const Frame& frame, igmp::Report report);
    void learn(const Port& port, igmp::Record record, unsigned version);
    void lower(const igmp::Query& query);
    void settle(Group group, const Port& port);
    void doubt();
    void await_answers(Duration response_time);

    bool is_router(const Port& port) const;
    void lose_router();
    void write_router(Operation operation, const std::string& port) const;

    const Context& context_;
    GroupTable& groups_;
    Querier querier_;
    std::map<std::string, Timer> routers_;
    std::set<std::string> static_routers_;
    std::set<std::string> unwritten_;
    std::set<std::string> newcomers_;
    bool is_learning_ = true;
    Time older_hosts_until_;
    Timer asking_;
    Timer answering_;
    Timer welcoming_;
};

}  // namespace ramify::control::bridge
