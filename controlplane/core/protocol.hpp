#pragma once

#include <optional>
#include <vector>

#include "controlplane/core/component.hpp"

namespace ramify::control {

/// The way back to a source.
struct Upstream {
    Prefix sources;  ///< The route that matched.
    const Link* link = nullptr;
    std::optional<Address> neighbor;    ///< None if the source is on the link, or nobody is known.
    std::optional<MacAddress> station;  ///< If set, packets from any other are not accepted.
    std::uint8_t metric = 0;            ///< As in a Distance.
    bool is_confined = false;           ///< The flow is not to leave the domain.
};

/// The packets to one group, from some sources, that arrive on one link.
struct Traffic {
    Prefix sources;
    Group group;
    const Link& input;
};

/// The flows that a change may concern.
struct Scope {
    Prefix sources;
    std::optional<Group> group;  ///< None for all.

    auto operator<=>(const Scope&) const = default;
};

enum class Obstacle : std::uint8_t { none, other_forwarder, prune_sent, prune_received };

/// Collects the links that want some traffic, and leaves out those that cannot carry it.
class Outputs {
public:
    struct Exit {
        const Link* link = nullptr;
        std::uint8_t ttl_threshold = 0;
    };

    explicit Outputs(const Traffic& traffic) : traffic_(traffic) {}

    void add(const Link& link, std::uint8_t ttl_threshold = 0) {
        if (link.up && &link != &traffic_.input && link.passes(traffic_.group)) {
            list_.push_back({&link, ttl_threshold});
        }
    }
    std::vector<Exit> take() && { return std::move(list_); }

private:
    const Traffic& traffic_;
    std::vector<Exit> list_;
};

/// One instance of a routing protocol, as the multicast routing table sees it. Each link belongs to
/// one. The protocol with the best way back to a source chooses a flow's input, and every protocol
/// chooses the outputs among its own links.
class Protocol {
public:
    Protocol() = default;
    Protocol(const Protocol&) = delete;
    Protocol& operator=(const Protocol&) = delete;
    virtual ~Protocol() = default;

    virtual ProtocolKind kind() const = 0;
    virtual DomainIndex domain() const { return std::to_underlying(kind()); }
    virtual std::optional<Upstream> upstream(Address source) const = 0;
    /// For a protocol whose way back depends on the group. It has no link if the source is in the
    /// domain but the flow does not come here.
    virtual std::optional<Upstream> way_in(Flow flow) const { return upstream(flow.source); }
    /// Adds each of its links that wants any of `traffic`, once.
    virtual void add_outputs(const Traffic& traffic, Outputs& outputs) const = 0;

    /// Has the last word on a route whose input it chose.
    virtual void shape(Mroute& /*route*/) const {}

    /// Says whether a flow from another domain can enter its own at this router. False holds back a
    /// flow that has no route yet, until the protocol refreshes it.
    virtual bool offer(Flow /*flow*/, bool /*can_enter*/) { return true; }
    /// The table has forgotten the flow.
    virtual void flow_ended(Flow /*flow*/) {}
    /// A flow that comes by its way back is of no use here: it has just become so, or more packets
    /// have come.
    virtual void flow_unwanted(Flow /*flow*/) {}
    /// Who wants the traffic in `scope` may have changed, whether or not any flows.
    virtual void demand_changed(const Scope& /*scope*/) {}

    /// For mtrace: what keeps a flow from `output`, or with none, from the router.
    virtual Obstacle obstacle(Flow /*flow*/, const Link* /*output*/) const {
        return Obstacle::none;
    }
};

}  // namespace ramify::control
