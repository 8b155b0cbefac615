#include "controlplane/node.hpp"

#include "common/wire.hpp"
#include "controlplane/border/central.hpp"
#include "controlplane/border/router.hpp"
#include "controlplane/dvmrp/router.hpp"
#include "controlplane/igmp/router.hpp"
#include "controlplane/mospf/router.hpp"
#include "controlplane/mtrace/responder.hpp"
#include "controlplane/mtrace/tracer.hpp"
#include "controlplane/reunite/router.hpp"

namespace ramify::control {
namespace {

constexpr Counter message_from_self{
    "message_from_self",
    "The sender has one of this router's addresses: look for a loop, or an address used twice."};

/// A tunnel's own messages may travel beside it, as plain unicast between its ends.
const Link& link_meant(const LinkTable& links, const Link& arrival, const Envelope& envelope) {
    const Link* tunnel = arrival.tunnel() == nullptr
                             ? links.find_tunnel(envelope.destination, envelope.source)
                             : nullptr;
    return tunnel != nullptr && tunnel->settings.protocol == ProtocolKind::dvmrp ? *tunnel
                                                                                 : arrival;
}

}  // namespace

struct Node::Parts {
    struct LinkState {
        LinkState(Core& core, DomainIndex domain) : ospf(core, domain), mospf(core, ospf) {}

        ospf::Router ospf;
        mospf::Router mospf;
    };

    /// In the order of their domains, which decides between equally good routes.
    Parts(const ControlConfig& config, Scheduler& scheduler, Platform& platform, std::uint64_t seed)
        : core(config, scheduler, platform, seed) {
        for (DomainIndex domain = 0; domain < config.domains.size(); ++domain) {
            const ProtocolKind protocol = config.domains[domain].protocol;
            if (protocol == ProtocolKind::dvmrp) {
                dvmrp.try_emplace(domain, core, domain,
                                  [this](const Link& link) { return igmp.is_querier(link); });
            } else if (protocol == ProtocolKind::mospf) {
                link_state.try_emplace(domain, core, domain);
            } else if (protocol == ProtocolKind::central) {
                central = std::make_unique<border::Central>(core, domain);
            }
        }
    }

    /// The instance of a link's domain, or else the first, which knows how to refuse a message.
    static auto& instance_for(auto& instances, const Link& link) {
        const auto found = instances.find(link.settings.domain());
        return (found != instances.end() ? found : instances.begin())->second;
    }

    Core core;
    StaticProtocol static_routes{core};  ///< First, so that what an operator wrote wins a tie.
    igmp::Router igmp{core};
    std::map<DomainIndex, dvmrp::Router> dvmrp;
    std::map<DomainIndex, LinkState> link_state;
    std::unique_ptr<border::Central> central;
    border::Router border{core, static_routes};
    mtrace::Responder responder{core};
    mtrace::Tracer tracer{core, responder};
    reunite::Router reunite{core};
};

Node::Node(const ControlConfig& config, Scheduler& scheduler, Platform& platform,
           std::uint64_t seed)
    : parts_(std::make_unique<Parts>(config, scheduler, platform, seed)) {}

Node::~Node() = default;

void Node::receive(std::string_view interface, MacAddress station, Bytes ip_packet) {
    const LinkTable& links = core().links;
    const Link* link = links.find(interface);
    if (link == nullptr) {
        return;
    }
    const auto packet = Ipv4Packet::parse(ip_packet);
    if (packet && packet->protocol == ipv4::protocol_udp) {
        parts_->reunite.receive(*link, ip_packet);
        return;
    }
    if (packet && packet->protocol == ipv4::protocol_ospf) {
        Parts::instance_for(parts_->link_state, *link).ospf.receive(*link, ip_packet);
        return;
    }
    const auto message = Message::parse(ip_packet, station);
    if (!message) {
        core().refuse(*link, message.error(), packet ? packet->source : Address());
    } else if (links.is_own(message->envelope.source)) {
        core().refuse(*link, message_from_self, message->envelope.source);
    } else if (message->type() == dvmrp::message_type) {
        const Link& meant = link_meant(links, *link, message->envelope);
        Parts::instance_for(parts_->dvmrp, meant).receive(meant, *message);
    } else if (message->type() == border::hello_type) {
        parts_->border.receive(*link, *message);
    } else if (message->type() == mtrace::type_query || message->type() == mtrace::type_response) {
        parts_->responder.receive(link_meant(links, *link, message->envelope), *message);
    } else if (!border::discovery::has_type(message->type())) {
        parts_->igmp.receive(*link, *message);
    }
}

/// On a central link the gateway hears of it from the data plane, and a border router's is the only
/// control plane that has a part in the route.
bool Node::miss(const std::string& interface, Flow flow) {
    const bool is_central = core().config.settings_for(interface).protocol == ProtocolKind::central;
    return (is_central && !central().is_active()) || core().mroutes.miss(flow);
}

void Node::set_rpf_routes(const std::vector<RpfRoute>& routes) {
    parts_->static_routes.set_rpf_routes(routes);
}

void Node::shut_down() {
    for (dvmrp::Router& router : parts_->dvmrp | std::views::values) {
        router.shut_down();
    }
    for (Parts::LinkState& routers : parts_->link_state | std::views::values) {
        routers.ospf.shut_down();
    }
    parts_->igmp.shut_down();
}

Core& Node::core() {
    return parts_->core;
}

igmp::Router& Node::igmp() {
    return parts_->igmp;
}

const dvmrp::Router& Node::dvmrp(DomainIndex domain) const {
    return parts_->dvmrp.at(domain);
}

const ospf::Router& Node::ospf(DomainIndex domain) const {
    return parts_->link_state.at(domain).ospf;
}

const mospf::Router& Node::mospf(DomainIndex domain) const {
    return parts_->link_state.at(domain).mospf;
}

std::vector<DomainIndex> Node::domains(ProtocolKind protocol) const {
    const std::vector<DomainSettings>& all = parts_->core.config.domains;
    std::vector<DomainIndex> domains;
    for (DomainIndex domain = 0; domain < all.size(); ++domain) {
        if (all[domain].protocol == protocol) {
            domains.push_back(domain);
        }
    }
    return domains;
}

const border::Router& Node::border() const {
    return parts_->border;
}

border::Central& Node::central() {
    return *parts_->central;
}

reunite::Router& Node::reunite() {
    return parts_->reunite;
}

mtrace::Tracer& Node::tracer() {
    return parts_->tracer;
}

}  // namespace ramify::control
