#include "controlplane/mtrace/responder.hpp"

#include <algorithm>

namespace ramify::control::mtrace {
namespace {

constexpr std::uint8_t unicast_ttl = 64;
constexpr std::size_t ip_header_size = 20;

/// The low 16 bits of NTP's seconds, and the high 16 of its fraction.
std::uint32_t ntp_middle(std::chrono::system_clock::time_point time) {
    using Ticks = std::chrono::duration<std::int64_t, std::ratio<1, 65'536>>;
    constexpr std::chrono::seconds from_1900_to_1970{2'208'988'800};
    const auto seconds = std::chrono::floor<std::chrono::seconds>(time);
    return (Ticks(seconds.time_since_epoch() + from_1900_to_1970) +
            std::chrono::floor<Ticks>(time - seconds))
        .count();
}

bool has_subnet_for(const Link& link, Address address) {
    return std::ranges::any_of(
        link.entry.addresses, [&](InterfaceAddress own) { return own.subnet().contains(address); });
}

/// 0.0.0.0 at the source's own link. A static route names no router, so all are asked.
std::uint8_t code_of(ProtocolKind protocol) {
    switch (protocol) {
        case ProtocolKind::dvmrp:
            return protocol_dvmrp;
        case ProtocolKind::mospf:
            return protocol_mospf;
        default:
            return protocol_static;
    }
}

Address previous_hop(const Upstream& way, ProtocolKind protocol, Address source) {
    const bool is_unknown =
        protocol == ProtocolKind::static_rpf && !has_subnet_for(*way.link, source);
    return way.neighbor.value_or(is_unknown ? all_routers : Address());
}

}  // namespace

void Responder::receive(const Link& link, const Message& message) {
    const auto packet = Packet::parse(message.body);
    if (!packet) {
        core_.refuse(link, packet.error(), message.envelope.source);
        return;
    }
    const bool is_for_us = core_.links.is_own(message.envelope.destination);
    if (packet->is_response) {
        if (is_for_us) {
            response(*packet);
        }
        return;
    }
    const bool is_query = packet->hops.empty();
    const Link* output = is_query ? link_to(packet->destination) : &link;
    const Status status = output != nullptr ? status_of(*packet, output) : Status::wrong_last_hop;
    // Of all the routers that hear a multicast, only the one on the flow's way answers.
    const bool is_bystander = status == Status::wrong_last_hop || status == Status::no_route ||
                              status == Status::wrong_interface || status == Status::rpf_interface;
    const std::pair query(packet->reply_to, packet->id);
    if ((is_bystander && !is_for_us) || (is_query && std::exchange(last_query_, query) == query) ||
        !core_.may_answer(link, message.envelope.source)) {
        return;
    }
    if (waiting_ >= most_waiting) {
        core_.refuse(link, diagnostics_refused, message.envelope.source);
        return;
    }
    Core::count(link, answered);
    extend(*packet, output != nullptr ? output : &link, status);
}

void Responder::extend(Packet packet, const Link* output, Status status) {
    Hop hop{.arrival = ntp_middle(core_.platform.wall_time())};
    hop.status = status != Status::ok ? status : status_of(packet, output);
    std::string input_name;
    std::string output_name;
    if (output != nullptr) {
        output_name = output->name();
        hop.output = output->address();
        hop.ttl_threshold = output->entry.ttl_threshold;
    }
    if (const auto found = core_.mroutes.upstream(packet.source)) {
        const auto& [way, protocol] = *found;
        input_name = way.link->name();
        hop.input = way.link->address();
        hop.previous = previous_hop(way, protocol->kind(), packet.source);
        hop.protocol = code_of(protocol->kind());
        hop.source_length = way.sources.length();
    } else {
        hop.status = Status::no_route;
    }
    packet.hops.push_back(hop);
    const Flow flow{packet.source, packet.group.is_multicast() ? Group(packet.group) : Group()};
    ++waiting_;
    core_.platform.read_counts(flow, input_name, output_name,
                               [=, this](TrafficCounts counts) mutable {
                                   --waiting_;
                                   // The counters of the message are narrower, and wrap.
                                   packet.hops.back().input_packets = counts.input;
                                   packet.hops.back().output_packets = counts.output;
                                   packet.hops.back().flow_packets = counts.flow;
                                   pass_on(std::move(packet), input_name, output_name);
                               });
}

const Link* Responder::link_to(Address address) const {
    const auto links = core_.links.all();
    const auto found = std::ranges::find_if(
        links, [&](const Link& link) { return link.up && has_subnet_for(link, address); });
    return found != links.end() ? &*found : nullptr;
}

Status Responder::status_of(const Packet& packet, const Link* output) const {
    const auto found = core_.mroutes.upstream(packet.source);
    if (!found) {
        return Status::no_route;
    }
    const auto& [way, protocol] = *found;
    if (output == way.link) {
        return Status::rpf_interface;
    }
    const Flow flow{packet.source, packet.group.is_multicast() ? Group(packet.group) : Group()};
    const Obstacle obstacle = protocol->obstacle(flow, output);
    if (obstacle == Obstacle::other_forwarder) {
        return Status::wrong_interface;
    }
    if (!packet.group.is_multicast()) {
        return Status::ok;
    }
    if (!way.link->passes(flow.group) || (output != nullptr && !output->passes(flow.group))) {
        return Status::scoped;
    }
    if (obstacle == Obstacle::prune_sent) {
        return Status::prune_sent;
    }
    const auto outputs = core_.mroutes.outputs({Prefix(flow.source, 32), flow.group, *way.link});
    if (output == nullptr || std::ranges::count(outputs, output->name(), &Output::interface) != 0) {
        return Status::ok;
    }
    return obstacle == Obstacle::prune_received ? Status::prune_received : Status::not_forwarding;
}

void Responder::pass_on(Packet packet, const std::string& input, const std::string& output) {
    Hop& hop = packet.hops.back();
    const Link* link = core_.links.find(input);
    const bool goes_on =
        link != nullptr && hop.previous != Address() && packet.hops.size() < packet.max_hops;
    const bool fits =
        goes_on &&
        ip_header_size + header_size + (hop_size * (packet.hops.size() + 1)) <= link->entry.mtu;
    if (!fits) {
        hop.status = goes_on ? Status::no_space : hop.status;
        const Address from = hop.output != Address() ? hop.output : hop.input;
        respond(std::move(packet), from, core_.links.find(output));
    } else if (const TunnelLink* tunnel = link->tunnel();
               tunnel != nullptr && tunnel->remote == hop.previous) {
        core_.send_answer({tunnel->local, tunnel->remote, tunnel->ttl, false}, packet.serialise());
    } else {
        core_.send_answer({hop.input, hop.previous, 1, false}, packet.serialise(), link);
    }
}

void Responder::respond(Packet packet, Address from, const Link* output) {
    packet.is_response = true;
    if (core_.links.is_own(packet.reply_to)) {
        response(packet);
    } else if (!packet.reply_to.is_multicast()) {
        core_.send_answer({from, packet.reply_to, unicast_ttl, false}, packet.serialise());
    } else if (output != nullptr) {
        core_.send_answer(
            {from, packet.reply_to, std::max<std::uint8_t>(packet.reply_ttl, 1), false},
            packet.serialise(), output);
    }
}

}  // namespace ramify::control::mtrace
