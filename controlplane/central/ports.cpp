#include "controlplane/central/ports.hpp"

namespace ramify::control::central {

Address Port::address() const {
    if (!addresses.empty()) {
        return addresses.front().address;
    }
    return tunnel ? tunnel->local : Address();
}

bool Port::has_on_subnet(Address host) const {
    return std::ranges::any_of(addresses,
                               [&](InterfaceAddress own) { return own.subnet().contains(host); });
}

std::uint64_t Port::room() const {
    const std::uint64_t capacity = settings.capacity_bps;
    return capacity == 0 ? ~std::uint64_t{0} : capacity - std::min(capacity, booked_bps);
}

PortId Ports::find(RouterIndex router, std::string_view name) const {
    const auto found = by_name_[router].find(name);
    return found != by_name_[router].end() ? found->second : none;
}

PortId Ports::name(RouterIndex router, std::string_view name) {
    if (const PortId known = find(router, name); known != none || size() == most) {
        return known;
    }
    if (free_.empty()) {
        free_.push_back(ports_.size());
        ports_.emplace_back();
    }
    const PortId port = free_.back();
    free_.pop_back();
    ports_[port] = {router, std::string(name)};
    by_name_[router].emplace(name, port);
    return port;
}

void Ports::recycle() {
    for (PortId id = 0; id < ports_.size(); ++id) {
        Port& port = ports_[id];
        if (port.router != none && !port.is_present && !port.is_made && port.members == 0 &&
            port.routes == 0) {
            by_name_[port.router].erase(port.name);
            port = {};
            free_.push_back(id);
        }
    }
}

Interface tunnel_between(Address local, Address remote) {
    // Multiplicative hashing. Routers keep these names, so the rule must not change.
    const std::uint64_t ends = std::uint64_t{local.bits()} << 32U | remote.bits();
    const std::uint64_t hash = ends * 0x9e37'79b9'7f4a'7c15 >> 16U;
    return {.name = fmt::format("{}{:012x}", central_tunnel_prefix, hash),
            .link = TunnelLink{TunnelKind::ipip, local, remote}};
}

}  // namespace ramify::control::central
