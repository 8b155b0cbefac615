#pragma once

#include <optional>
#include <vector>

#include "controlplane/core/link.hpp"

namespace ramify::control {

/// The way back to a source.
struct Upstream {
    Prefix sources;  ///< The route that matched.
    const Link* link = nullptr;
    std::optional<Address> neighbor;    ///< None if the source is on the link, or nobody is known.
    std::optional<MacAddress> station;  ///< If set, packets from any other are not accepted.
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
    explicit Outputs(const Traffic& traffic) : traffic_(traffic) {}

    void add(const Link& link, std::uint8_t ttl_threshold = 0) {
        if (link.up && &link != &traffic_.input && link.passes(traffic_.group)) {
            list_.push_back({link.name(), ttl_threshold});
        }
    }
    std::vector<Output> take() && { return std::move(list_); }

private:
    const Traffic& traffic_;
    std::vector<Output> list_;
};

/// A routing protocol, as the multicast routing table sees it: a component in the sense of
/// RFC 2715. Each link belongs to one. The protocol with the best way back to a source chooses a
/// flow's input, and every protocol chooses the outputs among its own links.
class Protocol {
public:
    Protocol() = default;
    Protocol(const Protocol&) = delete;
    Protocol& operator=(const Protocol&) = delete;
    virtual ~Protocol() = default;

    virtual ProtocolKind kind() const = 0;
    virtual std::optional<Upstream> upstream(Address source) const = 0;
    /// Adds each of its links that wants any of `traffic`, once.
    virtual void add_outputs(const Traffic& traffic, Outputs& outputs) const = 0;

    /// A flow that it chose the input for has no outputs: it has just lost them, or more packets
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
