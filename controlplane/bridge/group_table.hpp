#pragma once

#include "controlplane/bridge/context.hpp"
#include "controlplane/core/signal.hpp"
#include "controlplane/igmp/membership.hpp"

namespace ramify::control::bridge {

/// The branches that have been learned to lead to members, each with an age of its own. The data
/// plane has a BridgeMember for each.
class GroupTable {
public:
    struct Branch {
        Branch(Scheduler& scheduler, std::function<void()> wake)
            : since(scheduler.now()), timer(scheduler, std::move(wake)) {}

        igmp::Membership igmp;  ///< Of an IPv4 group.
        Time since;
        Timer timer;
    };
    using Branches = std::map<std::string, Branch>;  ///< By port. None is empty.
    using Groups = std::map<BridgeGroup, Branches>;

    explicit GroupTable(const Context& context) : context_(context) {}

    /// Finds or adds a branch, whose timer its finder has to start. Null if there is no room.
    Branch* learn(const BridgeGroup& group, const Port& port);
    Branch* find(const BridgeGroup& group, const Port& port);
    void forget(const BridgeGroup& group, const Port& port);
    void forget(const Port& port);
    void restate() const;

    const Groups& groups() const { return groups_; }

    /// A branch's timer has run out.
    Signal<const BridgeGroup&, const Port&> due;
    /// A member could not be kept.
    Signal<const BridgeGroup&> overflowed;

private:
    void write(Operation operation, const BridgeGroup& group, const std::string& port) const;

    const Context& context_;
    Groups groups_;
};

/// The `protocol` of the data plane's entries for a group, or for a router's port.
std::string protocol_of(const BridgeGroup& group);

}  // namespace ramify::control::bridge
