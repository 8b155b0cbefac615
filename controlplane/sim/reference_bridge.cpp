// The reference forwarder's bridges.
#include <algorithm>
#include <ranges>

#include "controlplane/sim/reference_forwarder.hpp"
#include "controlplane/sim/reference_link.hpp"

namespace ramify::reference {
namespace {

bool has_tag(const Octets& frame) {
    return frame.size() >= 18 && word_at(frame, 12) == 0x8100;
}

/// A tag with VLAN 0 carries a priority only, and hides nothing.
Octets without_priority(Octets frame) {
    if (has_tag(frame) && word_at(frame, 14) % 4096 == 0) {
        frame.erase(frame.begin() + 12, frame.begin() + 16);
    }
    return frame;
}

bool is_of_other_vlan(const Octets& frame) {
    return has_tag(frame) && word_at(frame, 14) % 4096 != 0;
}

/// What a snooping bridge makes of a packet to a group.
std::optional<PuntClass> snooped_class(const Datagram& packet) {
    if (packet.is_fragment() || packet.data.size() < 4) {
        return std::nullopt;
    }
    static const std::set<int> reports{0x12, 0x16, 0x17, 0x22};
    static const std::set<int> of_routers{0x11, 0x13, 0x14, 0x30, 0x32};
    const bool is_igmp = packet.protocol == 2;
    if (is_igmp && reports.contains(packet.data[0])) {
        return PuntClass::snooped_report;
    }
    const bool is_hello = (packet.protocol == 89 && packet.destination == Address(0xe000'0005) &&
                           packet.data[1] == 1) ||
                          (packet.protocol == 103 && packet.destination == Address(0xe000'000d) &&
                           packet.data[0] == 0x20);
    if (is_hello || (is_igmp && of_routers.contains(packet.data[0]))) {
        return PuntClass::snooped_router;
    }
    return std::nullopt;
}

std::unexpected<Outcome::Drop> dropped_on(const Interface& interface, DropReason reason) {
    return std::unexpected(Outcome::Drop{interface.name, reason});
}

}  // namespace

void Forwarder::set_port(const std::string& name, Port port) {
    ports_[name] = port;
    for (auto& stations : stations_ | std::views::values) {
        std::erase_if(stations, [&](const auto& each) {
            return !port.up && port_of(interfaces_.at(each.second.port)) == name;
        });
    }
}

Outcome Forwarder::receive_raised(const std::string& bridge, Octets frame, std::uint32_t time) {
    Outcome outcome{.input = bridge, .raised = frame};
    receive_on(interfaces_.at(bridge), std::move(frame), time, outcome);
    return outcome;
}

Outcome Forwarder::send_frame(const std::string& interface, const Octets& frame) const {
    Outcome outcome;
    const Interface& output = interfaces_.at(interface);
    if (const auto way = find_way(output, Address()); !way) {
        outcome.drops.push_back({interface, way.error()});
    } else if (frame.size() - 14 > way->mtu) {
        outcome.drops.push_back({interface, DropReason::mtu_exceeded});
    } else {
        transmit(output, frame, outcome);
    }
    return outcome;
}

void Forwarder::transmit(const Interface& output, Octets frame, Outcome& outcome) const {
    if (bridge_of(output) != nullptr) {
        outcome.entered.push_back({output.name, frame.size() - 14});
        relay(output, output, frame, outcome);
        return;
    }
    if (const std::uint16_t vlan = vlan_of(output); vlan != 0) {
        Octets tag(4);
        ByteWriter(tag).u16(0x8100).u16(vlan);
        frame.insert(frame.begin() + 12, tag.begin(), tag.end());
    }
    outcome.sent.push_back({port_of(output), output.name, std::move(frame)});
}

void Forwarder::bridge_from(const Interface& port, const Octets& frame, std::uint32_t time,
                            Outcome& outcome) {
    outcome.input = outcome.bridge_port = port.name;
    const Interface& bridge = interfaces_.at(port.bridge);
    const MacAddress destination = mac_at(frame, 0);
    const MacAddress source = mac_at(frame, 6);
    const PortState state = state_of(port);
    const auto drop = [&](DropReason reason) { outcome.drops.push_back({port.name, reason}); };
    if (destination == bridge_group_address && bridge_of(bridge)->stp) {
        outcome.port_punt = {PuntClass::bpdu, without_priority(frame)};
    } else if (is_reserved_for_bridges(destination) && destination != bridge_group_address) {
        drop(DropReason::reserved_address);
    } else if (state == PortState::blocking) {
        drop(DropReason::port_blocked);
    } else if (source.is_multicast() && state == PortState::forwarding &&
               control_of(bridge.name).group_reports) {
        outcome.port_punt = {PuntClass::group_report, without_priority(frame)};
    } else if (source.is_multicast() || source == MacAddress()) {
        drop(DropReason::bad_source_mac);
    } else {
        outcome.unlearned = !learn(port, source);
        if (state == PortState::learning) {
            drop(DropReason::port_blocked);
        } else {
            relay(bridge, port, frame, outcome);
        }
    }
    if (outcome.raised) {
        outcome.input = bridge.name;
        receive_on(bridge, *outcome.raised, time, outcome);
    }
}

void Forwarder::relay(const Interface& bridge, const Interface& input, const Octets& frame,
                      Outcome& outcome) const {
    auto fate = mac_at(frame, 0).is_multicast() ? group_fate(bridge, input, frame)
                                                : unicast_fate(bridge, input, frame);
    if (!fate) {
        outcome.drops.push_back(fate.error());
        return;
    }
    std::erase_if(fate->ports, [&](const std::string& name) {
        const Interface& port = interfaces_.at(name);
        return name == input.name || state_of(port) != PortState::forwarding || !link_of(port).up;
    });
    if (const std::optional<PuntClass> punt = fate->punt) {
        outcome.port_punt = {*punt, without_priority(frame)};
    }
    if (fate->raised) {
        outcome.raised = without_priority(frame);
    }
    if (fate->ports.empty() && !fate->punt && !fate->raised) {
        outcome.drops.push_back({input.name, DropReason::no_ports});
    }
    for (const std::string& name : fate->ports) {
        const Interface& port = interfaces_.at(name);
        const std::size_t header = has_tag(frame) && vlan_of(port) == 0 ? 18 : 14;
        if (frame.size() - header > find_way(port, Address())->mtu) {
            outcome.drops.push_back({name, DropReason::mtu_exceeded});
        } else {
            transmit(port, frame, outcome);
        }
    }
}

std::expected<Forwarder::Fate, Outcome::Drop> Forwarder::unicast_fate(const Interface& bridge,
                                                                      const Interface& input,
                                                                      const Octets& frame) const {
    const MacAddress destination = mac_at(frame, 0);
    std::string behind;
    if (destination == link_of(bridge).mac) {
        behind = bridge.name;
    } else if (statics_.contains({bridge.name, destination})) {
        behind = statics_.at({bridge.name, destination});
    } else if (stations_.contains(bridge.name) && stations_.at(bridge.name).contains(destination)) {
        const Station& station = stations_.at(bridge.name).at(destination);
        behind = has_aged(bridge.name, station) ? "" : station.port;
    }
    if (behind.empty()) {
        return Fate{ports_of(bridge)};
    }
    if (behind == input.name) {
        return dropped_on(input, DropReason::same_segment);
    }
    if (behind == bridge.name) {
        if (is_of_other_vlan(frame)) {
            return dropped_on(input, DropReason::unknown_vlan);
        }
        return Fate{.raised = true};
    }
    const Interface& port = interfaces_.at(behind);
    if (state_of(port) != PortState::forwarding) {
        return dropped_on(port, DropReason::port_blocked);
    }
    if (!link_of(port).up) {
        return dropped_on(port, DropReason::link_down);
    }
    return Fate{{behind}};
}

std::expected<Forwarder::Fate, Outcome::Drop> Forwarder::group_fate(const Interface& bridge,
                                                                    const Interface& input,
                                                                    const Octets& frame) const {
    const BridgeLink& link = *bridge_of(bridge);
    const MacAddress destination = mac_at(frame, 0);
    if (is_reserved_for_bridges(destination) && (link.stp || destination != bridge_group_address)) {
        return dropped_on(input, DropReason::reserved_address);
    }
    if (link.single_segment && link.single_segment->contains(destination)) {
        return dropped_on(input, DropReason::single_segment);
    }
    const bool is_own = input.name == bridge.name;
    const bool may_rise = !is_own && !is_of_other_vlan(frame);
    Fate fate{
        ports_of(bridge), {}, may_rise && (is_routed(bridge) || twins_.contains(bridge.name))};
    if (destination == MacAddress::broadcast() || destination == bridge_group_address) {
        return fate;
    }
    const bool snooping = control_of(bridge.name).snooping;
    const Octets plain = without_priority(frame);
    const bool is_ip = word_at(plain, 12) == 0x0800;
    const auto packet = Datagram::parse({plain.begin() + 14, plain.end()});
    if (is_ip && !packet && snooping) {
        return dropped_on(input, packet.error());
    }
    if (!is_ip || !packet || !packet->destination.is_multicast()) {
        fate.ports = ports_for(bridge, destination, std::nullopt);
    } else if (packet->protocol != 2 && !link_local_groups.contains(packet->destination)) {
        fate.ports = ports_for(bridge, destination, Group(packet->destination));
        fate.raised = may_rise && is_routed(bridge);
    } else if (snooping) {
        const auto kind = snooped_class(*packet);
        if (kind == PuntClass::snooped_report) {
            fate.ports = is_own ? ports_of(bridge, BridgeGroup{}) : std::set<std::string>();
        }
        fate.punt = is_own ? std::nullopt : kind;
    }
    return fate;
}

std::set<std::string> Forwarder::ports_for(const Interface& bridge, MacAddress mac,
                                           std::optional<Group> group) const {
    const BridgeControl control = control_of(bridge.name);
    std::set<std::string> ports = ports_of(bridge, BridgeGroup{mac});
    if (group) {
        ports.merge(ports_of(bridge, BridgeGroup{*group}));
    }
    const bool floods_unknown = control.unknown_groups == UnknownGroups::flood ||
                                (control.unknown_groups == UnknownGroups::routers && !group);
    if (control.flood_groups || (ports.empty() && floods_unknown)) {
        return ports_of(bridge);
    }
    if (group) {
        ports.merge(ports_of(bridge, BridgeGroup{}));
    }
    return ports;
}

/// All of them, or the members of `group`.
std::set<std::string> Forwarder::ports_of(const Interface& bridge,
                                          const std::optional<BridgeGroup>& group) const {
    const auto is_member = [&](const std::string& port, const BridgeGroup& of) {
        const auto first = members_.lower_bound({port, of});
        return first != members_.end() && first->first.interface == port &&
               first->first.group == of;
    };
    std::set<std::string> ports;
    for (const auto& [name, interface] : interfaces_) {
        if (interface.bridge == bridge.name && (!group || is_member(name, *group))) {
            ports.insert(name);
        }
    }
    return ports;
}

/// False if there is no room.
bool Forwarder::learn(const Interface& port, MacAddress station) {
    const Interface& bridge = interfaces_.at(port.bridge);
    if (station == link_of(bridge).mac || statics_.contains({bridge.name, station})) {
        return true;
    }
    auto& stations = stations_[bridge.name];
    const auto is_full = [&] { return stations.size() >= bridge_of(bridge)->max_addresses; };
    if (is_full()) {
        std::erase_if(stations,
                      [&](const auto& each) { return has_aged(bridge.name, each.second); });
    }
    if (is_full() && !stations.contains(station)) {
        return false;
    }
    stations[station] = {port.name, now.value_or(std::chrono::nanoseconds())};
    return true;
}

std::map<MacAddress, std::string> Forwarder::learned(const std::string& bridge) const {
    std::map<MacAddress, std::string> ports;
    if (stations_.contains(bridge)) {
        for (const auto& [mac, station] : stations_.at(bridge)) {
            if (!has_aged(bridge, station)) {
                ports[mac] = station.port;
            }
        }
    }
    return ports;
}

/// Those that an update, which is about to be applied, outdates or might bring back.
void Forwarder::forget_stations(const Update& update) {
    const bool is_put = update.operation == Operation::put;
    const auto* interface = std::get_if<Interface>(&update.entry);
    const auto* address = std::get_if<BridgeAddress>(&update.entry);
    const auto* state = std::get_if<BridgePort>(&update.entry);
    if (interface == nullptr && address == nullptr && state == nullptr &&
        !std::holds_alternative<BridgeControl>(update.entry)) {
        return;
    }
    const auto is_outdated = [&](const std::string& bridge, MacAddress mac,
                                 const std::string& port) {
        const BridgeLink& link = *bridge_of(interfaces_.at(bridge));
        if (state != nullptr && state->interface == port) {
            const auto old = port_states_.find(port);
            const std::uint32_t flushes = old != port_states_.end() ? old->second.flushes : 0;
            return is_put ? state->state == PortState::blocking || state->flushes != flushes
                          : link.stp;
        }
        if (interface != nullptr && interface->name == bridge) {
            return !is_put || bridge_of(*interface)->max_addresses != link.max_addresses ||
                   (bridge_of(*interface)->stp && !port_states_.contains(port));
        }
        return (interface != nullptr && interface->name == port && !is_put) ||
               (address != nullptr && address->key == BridgeAddressKey{bridge, mac});
    };
    for (auto& known : stations_) {
        std::erase_if(known.second, [&](const auto& each) {
            return has_aged(known.first, each.second) ||
                   is_outdated(known.first, each.first, each.second.port);
        });
    }
}

void Forwarder::forget_bridging_on(const std::string& interface) {
    port_states_.erase(interface);
    controls_.erase(interface);
    stations_.erase(interface);
    std::erase_if(members_, [&](const auto& each) { return each.first.interface == interface; });
    std::erase_if(statics_, [&](const auto& each) { return each.second == interface; });
}

bool Forwarder::has_aged(const std::string& bridge, const Station& station) const {
    const std::chrono::seconds own = bridge_of(interfaces_.at(bridge))->ageing_time;
    const std::chrono::seconds asked = control_of(bridge).ageing_time;
    return now && *now - station.heard >= (asked.count() != 0 ? std::min(own, asked) : own);
}

bool Forwarder::is_routed(const Interface& bridge) const {
    const auto names_it = [&](const Entry& entry) {
        bool found = false;
        for_each_reference(entry, [&](const std::string& name) { found |= name == bridge.name; });
        return found;
    };
    const auto any_in = [&](const auto& table) {
        return std::ranges::any_of(table | std::views::values, names_it);
    };
    return !bridge.addresses.empty() || any_in(routes_) || any_in(unicast_routes_) ||
           any_in(mft_) || std::ranges::count(rpf_routes_ | std::views::values, bridge.name) != 0 ||
           std::ranges::count(neighbors_ | std::views::keys, bridge.name,
                              &NeighborKey::interface) != 0;
}

PortState Forwarder::state_of(const Interface& port) const {
    if (const auto written = port_states_.find(port.name); written != port_states_.end()) {
        return written->second.state;
    }
    return bridge_of(interfaces_.at(port.bridge))->stp ? PortState::blocking
                                                       : PortState::forwarding;
}

BridgeControl Forwarder::control_of(const std::string& bridge) const {
    const auto written = controls_.find(bridge);
    return written != controls_.end() ? written->second : BridgeControl{bridge};
}

}  // namespace ramify::reference
