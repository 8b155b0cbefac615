#include "controlplane/node.hpp"

#include "common/wire.hpp"
#include "controlplane/core/static_protocol.hpp"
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
    Parts(const ControlConfig& config, Scheduler& scheduler, Platform& platform, std::uint64_t seed)
        : core(config, scheduler, platform, seed) {}

    Core core;
    StaticProtocol static_routes{core};  ///< First, so that what an operator wrote wins a tie.
    igmp::Router igmp{core};
    dvmrp::Router dvmrp{core, [this](const Link& link) { return igmp.is_querier(link); }};
    ospf::Router ospf{core};
    mospf::Router mospf{core, ospf};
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
        parts_->ospf.receive(*link, ip_packet);
        return;
    }
    const auto message = Message::parse(ip_packet, station);
    if (!message) {
        core().refuse(*link, message.error(), packet ? packet->source : Address());
    } else if (links.is_own(message->envelope.source)) {
        core().refuse(*link, message_from_self, message->envelope.source);
    } else if (message->type() == dvmrp::message_type) {
        parts_->dvmrp.receive(link_meant(links, *link, message->envelope), *message);
    } else if (message->type() == mtrace::type_query || message->type() == mtrace::type_response) {
        parts_->responder.receive(link_meant(links, *link, message->envelope), *message);
    } else {
        parts_->igmp.receive(*link, *message);
    }
}

void Node::set_rpf_routes(const std::vector<RpfRoute>& routes) {
    parts_->static_routes.set_rpf_routes(routes);
}

void Node::shut_down() {
    parts_->dvmrp.shut_down();
    parts_->ospf.shut_down();
    parts_->igmp.shut_down();
}

Core& Node::core() {
    return parts_->core;
}

igmp::Router& Node::igmp() {
    return parts_->igmp;
}

const dvmrp::Router& Node::dvmrp() const {
    return parts_->dvmrp;
}

const ospf::Router& Node::ospf() const {
    return parts_->ospf;
}

const mospf::Router& Node::mospf() const {
    return parts_->mospf;
}

reunite::Router& Node::reunite() {
    return parts_->reunite;
}

mtrace::Tracer& Node::tracer() {
    return parts_->tracer;
}

}  // namespace ramify::control
