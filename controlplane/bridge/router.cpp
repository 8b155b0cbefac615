#include "controlplane/bridge/router.hpp"

#include <ranges>

#include "controlplane/bridge/bridge.hpp"

namespace ramify::control::bridge {
namespace {

bool is_alike(const Attachment& one, const Attachment& other) {
    return one.entry.link == other.entry.link && one.entry.bridge == other.entry.bridge &&
           one.mac == other.mac;
}

}  // namespace

bool is_routed(const Interface& interface) {
    return interface.bridge.empty() &&
           (!std::holds_alternative<BridgeLink>(interface.link) || !interface.addresses.empty());
}

Router::Router(const ControlConfig& config, Scheduler& scheduler, Platform& platform)
    : config_(config), scheduler_(scheduler), platform_(platform) {}

Router::~Router() = default;

void Router::set_interfaces(std::span<const Attachment> interfaces) {
    remove_missing(interfaces);
    known_.clear();
    for (const Attachment& each : interfaces) {
        const std::string& name = each.entry.name;
        known_.emplace(name, each);
        const auto* link = std::get_if<BridgeLink>(&each.entry.link);
        if (link != nullptr && !bridges_.contains(name)) {
            bridges_[name] =
                std::make_unique<Bridge>(config_, scheduler_, platform_, name, each.mac, link->stp);
        }
    }
    for (const Attachment& each : interfaces) {
        const auto owner = bridges_.find(each.entry.bridge);
        if (owner == bridges_.end()) {
            continue;
        }
        if (owner->second->context().ports.contains(each.entry.name)) {
            set_link(each.entry.name, each.up);
        } else {
            owner->second->add_port(each);
        }
    }
    if (std::exchange(has_lost_data_plane_, false)) {
        for (const auto& bridge : bridges_ | std::views::values) {
            bridge->relearn();
        }
    }
}

/// By then no neighbour has given up the root, nor taken a blocked port as far as forwarding.
std::map<std::string, Duration> Router::lose_data_plane() {
    has_lost_data_plane_ = true;
    std::map<std::string, Duration> ports;
    for (const auto& bridge : bridges_ | std::views::values) {
        const StpTimes& times = bridge->tree().times();
        for (const auto& [name, port] : bridge->context().ports) {
            if (port.state != StpState::disabled) {
                ports[name] = std::min<Duration>(times.max_age / 2, times.forward_delay);
            }
        }
    }
    return ports;
}

void Router::set_link(std::string_view port, bool up) {
    if (const Place place = find(port); place.port != nullptr) {
        place.bridge->set_link(*place.port, up);
    }
}

void Router::set_static_members(std::span<const BridgeMemberKey> members) {
    for (const auto& bridge : bridges_ | std::views::values) {
        Bridge::Statics statics;
        for (const BridgeMemberKey& member : members) {
            if (bridge->context().ports.contains(member.interface)) {
                statics[member.group].insert(member.interface);
            }
        }
        bridge->set_statics(std::move(statics));
    }
}

void Router::receive(std::string_view port, Bytes frame) {
    if (const Place place = find(port); place.port != nullptr) {
        place.bridge->receive(*place.port, frame);
    }
}

void Router::overhear(std::string_view interface, Bytes ip_packet) {
    if (const auto bridge = bridges_.find(interface); bridge != bridges_.end()) {
        bridge->second->overhear(ip_packet);
    }
}

void Router::refused(const BridgeMemberKey& member) {
    if (const Place place = find(member.interface); place.port != nullptr) {
        place.bridge->refused(*place.port, member.group);
    }
}

void Router::restate() {
    for (const auto& bridge : bridges_ | std::views::values) {
        bridge->restate();
    }
}

std::string Router::bridge_of(std::string_view interface) const {
    if (const Place place = find(interface); place.bridge != nullptr) {
        return place.bridge->context().name;
    }
    return std::string(bridges_.contains(interface) ? interface : "");
}

Router::Place Router::find(std::string_view port) const {
    for (const auto& bridge : bridges_ | std::views::values) {
        const auto& ports = bridge->context().ports;
        if (const auto found = ports.find(port); found != ports.end()) {
            return {bridge.get(), &found->second};
        }
    }
    return {};
}

/// A bridge whose spanning tree is turned on or off starts afresh.
void Router::remove_missing(std::span<const Attachment> interfaces) {
    std::map<std::string_view, const Interface*> kept;
    for (const Attachment& each : interfaces) {
        const auto known = known_.find(each.entry.name);
        if (known != known_.end() && (has_lost_data_plane_ ? is_alike(known->second, each)
                                                           : known->second.serial == each.serial)) {
            kept[each.entry.name] = &each.entry;
        }
    }
    for (auto next = bridges_.begin(); next != bridges_.end();) {
        Bridge& bridge = *next->second;
        const auto entry = kept.find(next->first);
        if (entry == kept.end() ||
            std::get<BridgeLink>(entry->second->link).stp != bridge.tree().is_enabled()) {
            bridge.withdraw();
            next = bridges_.erase(next);
            continue;
        }
        const auto& ports = bridge.context().ports;
        for (auto each = ports.begin(); each != ports.end();) {
            if (const Port& port = (each++)->second; !kept.contains(port.name)) {
                bridge.remove_port(port);
            }
        }
        ++next;
    }
}

}  // namespace ramify::control::bridge
