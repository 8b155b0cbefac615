#include "controlplane/router/event_log.hpp"

#include "common/text.hpp"
#include "common/wire.hpp"
#include "controlplane/router/update_text.hpp"

namespace ramify::control {
namespace {

std::string_view kind_of_packet(const Ipv4Packet& ip) {
    constexpr std::uint8_t dvmrp_type = 0x13;
    if (ip.protocol == ipv4::protocol_igmp) {
        return !ip.payload.empty() && ip.payload.front() == dvmrp_type ? "DVMRP" : "IGMP";
    }
    return ip.protocol == ipv4::protocol_ospf ? "OSPF" : "REUNITE";
}

/// Nothing of its contents, which may hold a digest or a cookie.
void log_packet(const event::Packet& packet) {
    if (const auto ip = Ipv4Packet::parse(packet.octets)) {
        log::debug("{}: {} from {} to {}, {}", packet.interface, kind_of_packet(*ip), ip->source,
                   ip->destination, count_of(packet.octets.size(), "byte"));
    }
}

}  // namespace

void log_event(const event::Any& event) {
    if (log::level() != log::Level::debug) {
        return;
    }
    std::visit(Overloaded{
                   [](const event::Miss& miss) {
                       log::debug("{}: new flow ({}, {})", miss.interface, miss.flow.source,
                                  miss.flow.group);
                   },
                   [](const event::Unwanted& unwanted) {
                       log::debug("flow ({}, {}) arrives unwanted", unwanted.flow.source,
                                  unwanted.flow.group);
                   },
                   [](const event::Idle& idle) {
                       log::debug("flow ({}, {}) has stopped", idle.flow.source, idle.flow.group);
                   },
                   [](const event::LinkChange& change) {
                       log::debug("{}: link {}", change.interface, change.up ? "up" : "down");
                   },
                   [](const event::Packet& packet) { log_packet(packet); },
                   [](const auto& /*other*/) {},
               },
               event);
}

void log_update(const Update& update) {
    if (log::level() == log::Level::debug) {
        log::debug("{}", describe_update(update));
    }
}

}  // namespace ramify::control
