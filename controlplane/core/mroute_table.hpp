#pragma once

#include <map>
#include <memory>
#include <set>

#include "controlplane/core/dispatcher.hpp"
#include "controlplane/core/platform.hpp"
#include "controlplane/core/recovery.hpp"

namespace ramify::control {

/// The one multicast routing table, where the protocols meet. It holds a route for each flow that
/// the data plane has reported, and alone writes them there. A change costs time for the flows
/// that it concerns, and not for the others.
class MrouteTable {
public:
    /// Flows with no way back to their source are remembered for a moment, in case one comes.
    static constexpr std::size_t most_unresolved = 4096;

    MrouteTable(const ControlConfig& config, const DomainTable& domains, Recovery& recovery,
                Scheduler& scheduler, Platform& platform);

    /// Of two that have equally good ways back to a source, the earlier wins.
    void add(Protocol& protocol) { dispatcher_.add(protocol); }

    /// The data plane has no route for `flow`. False if there is no room for one.
    bool miss(Flow flow);
    /// Packets have reached a route with no outputs.
    void unwanted(Flow flow) const;
    /// The flow has stopped.
    void idle(Flow flow);
    /// The data plane refused the flow's route, or no longer has it.
    void forget(Flow flow);
    /// Takes over an (S,G) route of an earlier run. That begins the recovery, until whose end the
    /// route keeps its input and loses no output.
    void adopt(Mroute route);
    /// Ends that grace for the routes that name a link which is about to go.
    void disinherit(const Link& link);
    /// Writes every route again, for a data plane that may have lost or missed some.
    void restate();

    /// Asks the protocols again about the flows in `scope`, once the present event is over.
    void refresh(const Scope& scope);

    /// The best way back to `source`, and the protocol that knows it.
    std::optional<Dispatcher::Way> upstream(Address source) const {
        return dispatcher_.upstream(source);
    }
    /// In the order of their names.
    std::vector<Output> outputs(const Traffic& traffic) const {
        return dispatcher_.outputs(traffic);
    }
    bool is_wanted(const Traffic& traffic) const;
    /// The route as the data plane has it, or null.
    const Mroute* find(Flow flow) const;
    /// Those of all flows, with a route or not, in rising order.
    std::vector<Address> sources() const;
    std::size_t size() const { return flows_.size() - unresolved_; }

    /// Who wants the traffic in a scope may have changed, and its flows have followed.
    Signal<const Scope&> settled;

private:
    struct State {
        std::optional<Mroute> route;
        bool inherited = false;
        std::vector<Output> heirlooms;    ///< The outputs that it had then.
        std::unique_ptr<Timer> patience;  ///< While it has no route.
    };

    std::vector<Flow> flows_in(const Scope& scope) const;
    void settle();
    void update(Flow flow, State& state, bool rewrite);
    void withdraw(Flow flow, State& state);
    void end_grace();

    const ControlConfig& config_;
    Recovery& recovery_;
    Scheduler& scheduler_;
    Platform& platform_;
    Dispatcher dispatcher_;
    std::map<Flow, State> flows_;
    std::set<std::pair<Group, Address>> by_group_;
    std::size_t unresolved_ = 0;
    std::set<Scope> changed_;
    Timer settling_;
    /// The data plane reports no flow as unwanted on a link that is not its input. So a protocol
    /// is reminded of these, in case its prune is lost or ends.
    std::set<Flow> needless_;
    Timer reminding_;
};

}  // namespace ramify::control
