#include "controlplane/sim/topology.hpp"

#include <algorithm>

#include "common/bytes.hpp"
#include "common/text.hpp"

namespace ramify::sim {

RouterIndex Topology::add_router(std::string name) {
    routers.push_back(std::move(name));
    return routers.size() - 1;
}

LinkIndex Topology::connect(RouterIndex one, RouterIndex other, std::uint8_t metric) {
    links.push_back({.name = fmt::format("{}--{}", routers.at(one), routers.at(other)),
                     .ends = {{one, metric}, {other, metric}}});
    return links.size() - 1;
}

LinkIndex Topology::add_lan(std::string name, const std::vector<RouterIndex>& members) {
    Link& lan = links.emplace_back(Link{.name = std::move(name), .is_lan = true});
    for (const RouterIndex router : members) {
        lan.ends.push_back({router});
    }
    return links.size() - 1;
}

void Topology::add_stubs() {
    for (RouterIndex router = 0; router < routers.size(); ++router) {
        add_lan(routers[router] + " LAN", {router});
    }
}

Result<> Topology::check_size() const {
    if (routers.size() * links.size() > most_routes) {
        return invalid(
            "{} routers with routes to {} links are more than {} routes; use a smaller map",
            routers.size(), links.size(), most_routes);
    }
    return {};
}

Result<RouterIndex> Topology::find_router(std::string_view name) const {
    auto found = std::ranges::find(routers, name);
    if (found == routers.end()) {
        found = std::ranges::find_if(
            routers, [&](const std::string& each) { return equal_ignoring_case(each, name); });
    }
    if (found == routers.end()) {
        return invalid("there is no router {}; {}", quote(name), suggest_from(name, routers));
    }
    return found - routers.begin();
}

Prefix subnet_of(LinkIndex link) {
    return {Address(0x0a00'0000 + (link << 8U)), 24};
}

Address address_on(LinkIndex link, std::size_t place) {
    return Address(subnet_of(link).address().bits() + place + 1);
}

LinkIndex link_of(Address address) {
    return (address.bits() - subnet_of(0).address().bits()) >> 8U;
}

std::size_t place_of(Address address) {
    return (address.bits() & 0xffU) - 1;
}

MacAddress mac_of(Address address) {
    MacAddress mac;
    ByteWriter(mac.bytes).u16(0x0200).u32(address.bits());
    return mac;
}

}  // namespace ramify::sim
