#include "controlplane/router/host_stack.hpp"

#include "common/wire.hpp"

namespace ramify::control {

HostStack::HostStack(const ControlConfig& config, Loop& loop, Platform& platform,
                     std::function<void(Prefix, const Error&)> on_refusal)
    : config_(config),
      loop_(loop),
      platform_(platform),
      mirror_(
          {
              .on_updates =
                  [this](std::vector<Update> updates) {
                      for (Update& update : updates) {
                          platform_.write(std::move(update));
                      }
                  },
              .on_addresses =
                  [this](const std::string& interface, std::vector<InterfaceAddress> addresses) {
                      outbox_->set_addresses(interface, std::move(addresses));
                  },
              .on_complete = [this] { outbox_->end_replacing(); },
              .on_refusal = std::move(on_refusal),
          },
          config.ospf.route_metric),
      grace_(loop.scheduler(), [this] {
          if (recovery_ == nullptr || !recovery_->is_under_way()) {
              mirror_.sweep_installed();
          }
      }) {}

void HostStack::take_over(const event::Interfaces& interfaces, Recovery& recovery) {
    if (std::exchange(recovery_, &recovery) != nullptr) {
        return;
    }
    recovery.ended.connect([this] { grace_.start({}); });
    if (std::ranges::any_of(interfaces.all, [](const auto& each) { return each.twin != 0; })) {
        recovery.begin();
    }
}

void HostStack::restate(std::shared_ptr<Outbox> outbox) {
    outbox_ = std::move(outbox);
    stage_ = Stage::making_twins;
    grace_.start_within(config_.restart_grace);
    awaited_.clear();
    refused_.clear();
    ask_for_twins(true);
    tell_mirror();
}

void HostStack::disconnect() {
    outbox_ = nullptr;
    stage_ = Stage::disconnected;
    interfaces_.clear();
}

void HostStack::set_interfaces(std::vector<event::InterfaceState> interfaces) {
    const auto before = std::exchange(interfaces_, {});
    for (event::InterfaceState& interface : interfaces) {
        interfaces_.emplace(std::string(interface.entry.name), std::move(interface));
    }
    for (const auto& [name, old] : before) {
        const auto now = interfaces_.find(name);
        if (now == interfaces_.end() || now->second.twin != 0 || now->second.serial != old.serial) {
            awaited_.erase(name);
            refused_.erase(name);
        }
    }
    if (stage_ != Stage::disconnected) {
        ask_for_twins(false);
        tell_mirror();
    }
}

void HostStack::refused(const std::string& interface, const Error& error) {
    // An interface that has just gone will be missing from the next list.
    if (error.code == ErrorCode::not_found || awaited_.erase(interface) == 0) {
        return;
    }
    refused_.insert(interface);
    if (error.code != ErrorCode::not_owner) {
        log::warning(
            "{}. Multicast is routed on {} all the same, but ARP, ping and unicast are not",
            error.message, interface);
    }
    if (stage_ == Stage::making_twins) {
        tell_mirror();
    }
}

void HostStack::resume() {
    if (is_waiting_ || !can_mirror()) {
        return;
    }
    is_waiting_ = true;
    loop_.when_readable(mirror_.descriptor(), [this] {
        is_waiting_ = false;
        if (can_mirror()) {
            mirror_.on_readable();
            resume();
        }
    });
}

void HostStack::want(const NeighborKey& neighbor) {
    if (twin_of(neighbor.interface) != 0) {
        mirror_.want(neighbor);
    } else if (const auto heard = stations_.find(neighbor); heard != stations_.end()) {
        platform_.write({Operation::put, Neighbor{neighbor, heard->second}});
    }
}

void HostStack::overhear(const event::Packet& packet) {
    if (!refused_.contains(packet.interface)) {
        return;
    }
    // A REUNITE message comes from afar, and its station is only the last router.
    if (const auto ip = Ipv4Packet::parse(packet.octets);
        ip && ip->protocol != ipv4::protocol_udp) {
        if (stations_.size() == most_stations) {
            stations_.clear();
        }
        stations_[{packet.interface, ip->source}] = packet.station;
    }
}

int HostStack::twin_of(const std::string& interface) const {
    const auto found = interfaces_.find(interface);
    return found != interfaces_.end() ? found->second.twin : 0;
}

/// A tunnel keeps its twin when its last address goes, since another may be about to come. OSPF's
/// routes need a device, even over a tunnel that has no address.
bool HostStack::needs_twin(const event::InterfaceState& interface) const {
    const Interface& entry = interface.entry;
    if (entry.name.starts_with(central_tunnel_prefix)) {
        return false;
    }
    const auto* tunnel = std::get_if<TunnelLink>(&entry.link);
    if (tunnel == nullptr || interface.twin != 0) {
        return true;
    }
    return tunnel->kind != TunnelKind::source_route &&
           (!entry.addresses.empty() ||
            config_.settings_for(entry.name).protocol == ProtocolKind::mospf);
}

/// Asking `again` for those that exist saves them from the sweep.
void HostStack::ask_for_twins(bool again) {
    for (const auto& [name, interface] : interfaces_) {
        if (!needs_twin(interface) || refused_.contains(name)) {
            continue;
        }
        if (interface.twin == 0 ? awaited_.insert(name).second : again) {
            platform_.write({Operation::put, HostInterface{name}});
        }
    }
}

/// The Mirror starts once all twins are there, so that it never calls a partial state complete.
void HostStack::tell_mirror() {
    if (stage_ == Stage::making_twins && !awaited_.empty()) {
        return;
    }
    std::vector<host::Twin> twins;
    for (const auto& [name, interface] : interfaces_) {
        if (interface.twin != 0) {
            twins.push_back({name, interface.twin, interface.entry.addresses});
        }
    }
    mirror_.set_twins(twins);
    if (std::exchange(stage_, Stage::mirroring) == Stage::making_twins) {
        mirror_.restate();
    }
    resume();
}

bool HostStack::can_mirror() const {
    return stage_ == Stage::mirroring && outbox_->backlog() < most_backlog;
}

}  // namespace ramify::control
