#pragma once

#include <memory>

#include "controlplane/core/core.hpp"

namespace ramify::control {

namespace igmp {
class Router;
}
namespace dvmrp {
class Router;
}
namespace ospf {
class Router;
}
namespace mospf {
class Router;
}
namespace reunite {
class Router;
}
namespace border {
class Central;
class Router;
}  // namespace border
namespace mtrace {
class Tracer;
}

/// The whole control plane of one router, with no I/O. A driver tells `core().links` of the
/// interfaces and `core().mroutes` of the data plane's events, hands packets to `receive`, and
/// advances the scheduler before and after each of those.
class Node {
public:
    /// All three must outlive it.
    Node(const ControlConfig& config, Scheduler& scheduler, Platform& platform, std::uint64_t seed);
    Node(const Node&) = delete;
    Node& operator=(const Node&) = delete;
    ~Node();

    /// Takes a punted packet, whatever it holds, from the station that sent its frame: one of IP
    /// protocol 2, OSPF, or a REUNITE message.
    void receive(std::string_view interface, MacAddress station, Bytes ip_packet);
    /// The data plane has no route for a flow that has come in on `interface`. False if there is no
    /// room for one.
    bool miss(const std::string& interface, Flow flow);
    /// The written entries of the data plane's RPF table.
    void set_rpf_routes(const std::vector<RpfRoute>& routes);
    /// Sends, at once, what the protocols have to say before the router stops.
    void shut_down();

    Core& core();
    igmp::Router& igmp();
    /// These three take a domain of their protocol.
    const dvmrp::Router& dvmrp(DomainIndex domain = std::to_underlying(ProtocolKind::dvmrp)) const;
    const ospf::Router& ospf(DomainIndex domain = std::to_underlying(ProtocolKind::mospf)) const;
    const mospf::Router& mospf(DomainIndex domain = std::to_underlying(ProtocolKind::mospf)) const;
    /// Those that run `protocol`. The first has its name.
    std::vector<DomainIndex> domains(ProtocolKind protocol) const;
    const border::Router& border() const;
    border::Central& central();
    reunite::Router& reunite();
    mtrace::Tracer& tracer();

private:
    struct Parts;
    std::unique_ptr<Parts> parts_;
};

}  // namespace ramify::control
