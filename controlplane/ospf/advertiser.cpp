#include "controlplane/ospf/advertiser.hpp"

#include "controlplane/ospf/counters.hpp"

namespace ramify::control::ospf {
namespace {

template <class T>
std::map<Address, Prefix> ids_of(const std::map<Prefix, T>& networks) {
    const auto keys = networks | std::views::keys;
    return assign_ids({keys.begin(), keys.end()});
}

}  // namespace

std::map<Address, Prefix> assign_ids(const std::vector<Prefix>& networks) {
    std::map<Address, Prefix> ids;
    for (const Prefix host : networks | std::views::filter(&Prefix::is_single)) {
        ids.emplace(host.address(), host);
    }
    std::vector<Prefix> displaced;
    for (const Prefix network : networks) {
        if (!network.is_single() && !ids.emplace(network.address(), network).second) {
            displaced.push_back(network);
        }
    }
    for (const Prefix network : displaced) {
        Address id(network.address().bits() | ~mask_of(network).bits());
        while (id != network.address() && !ids.emplace(id, network).second) {
            id = Address(id.bits() - 1);
        }
    }
    return ids;
}

void Advertiser::advertise_links(const std::vector<View::Port>& ports) {
    for (auto& [id, area] : context_.database.areas) {
        originator_.wish(area, LsaType::router, Address(context_.id.bits),
                         Wish{area.options(), router_lsa(area, ports)});
        originator_.wish_only(area, LsaType::network, network_lsas(area));
    }
}

RouterLsa Advertiser::router_lsa(const Domain& area, const std::vector<View::Port>& ports) const {
    const OspfSettings& settings = context_.settings();
    RouterLsa router;
    router.is_area_border = borders_areas(ports);
    router.is_as_boundary = !area.is_stub && !(settings.externals.empty() && imported.empty());
    router.is_wildcard =
        is_wildcard || settings.wildcard_receiver ||
        (router.is_area_border && area.area != backbone) ||
        (!area.is_stub && std::ranges::any_of(settings.externals, &OspfExternal::multicast));

    const auto add = [&](const View::Port& port, RouterLink::Type type, Address id, Address data) {
        if (router.links.size() < most_links) {
            router.links.push_back({type, id, data, port.cost});
        } else {
            interfaces_.at(port.link).refuse(counters::link_limit, port.address);
        }
    };
    auto inside = ports | std::views::filter([&](auto& port) { return port.area == area.area; });
    for (const View::Port& port : inside) {
        if (port.peer) {
            add(port, RouterLink::Type::point_to_point, Address(port.peer->id.bits), port.address);
        } else if (port.transit) {
            add(port, RouterLink::Type::transit, *port.transit, port.address);
        }
    }
    for (const View::Port& port : inside) {
        // A transit network's first subnet is in its network-LSA.
        for (const Prefix subnet : port.subnets | std::views::drop(port.transit ? 1 : 0)) {
            add(port, RouterLink::Type::stub, subnet.address(), mask_of(subnet));
        }
    }
    return router;
}

Wishes Advertiser::network_lsas(const Domain& area) const {
    Wishes wishes;
    for (const auto& [id, interface] : interfaces_) {
        if (&interface.area != &area || interface.state() != InterfaceState::dr) {
            continue;
        }
        NetworkLsa network{interface.subnet(), {context_.id}};
        for (const auto& [address, neighbor] : interface.neighbors) {
            if (neighbor.is_adjacent()) {
                network.routers.push_back(neighbor.id);
            }
        }
        if (network.routers.size() > 1) {
            wishes[interface.elected().dr] = {area.options(), std::move(network)};
        }
    }
    return wishes;
}

void Advertiser::advertise_summaries(const View& view, const RoutingTable& table) {
    for (auto& [area_id, area] : context_.database.areas) {
        Wishes networks;
        Wishes boundaries;
        if (const auto seen = std::ranges::find(view.areas, area_id, &View::Area::id);
            seen != view.areas.end()) {
            const auto costs = table.summaries_for(*seen);
            for (const auto& [id, network] : ids_of(costs)) {
                networks[id] = {area.options(), SummaryLsa{network, costs.at(network)}};
            }
            for (const auto& [router, cost] : table.boundaries_for(*seen)) {
                const Address id(router.bits);
                boundaries[id] = {area.options(), SummaryLsa{Prefix(id, 32), cost}};
            }
        }
        originator_.wish_only(area, LsaType::summary, std::move(networks));
        originator_.wish_only(area, LsaType::asbr_summary, std::move(boundaries));
    }
}

void Advertiser::advertise_externals() {
    std::map<Prefix, const OspfExternal*> externals;
    for (const auto* list : {&std::as_const(imported), &context_.settings().externals}) {
        for (const OspfExternal& external : *list) {
            externals[external.prefix] = &external;
        }
    }
    Wishes wishes;
    for (const auto& [id, network] : ids_of(externals)) {
        const OspfExternal& external = *externals.at(network);
        const std::uint8_t options =
            option::external | (external.multicast ? option::multicast : 0);
        const ExternalLsa body{.destination = network,
                               .is_type_2 = external.is_type_2,
                               .metric = external.unicast ? external.metric : ls_infinity,
                               .tag = external.tag};
        wishes[id] = {options, body};
    }
    originator_.wish_only(context_.database.externals, LsaType::external, std::move(wishes));
}

}  // namespace ramify::control::ospf
