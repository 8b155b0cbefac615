#include "controlplane/central/underlay.hpp"

#include <ranges>

namespace ramify::control::central {
namespace {

using OspfLink = OspfDatabase::Link;

struct Way {
    std::uint64_t cost = 0;
    Address router;  ///< The id of its end.
    Address first;   ///< The interface that it leaves by.
    Address last;    ///< The one that it arrives at.

    auto operator<=>(const Way&) const = default;
};

/// Visits each router at the other end of `link` that links back, with that link's address.
void for_each_neighbor(const OspfDatabase& all, Address self, const OspfLink& link, auto&& visit) {
    std::span<const Address> neighbors(&link.id, 1);
    if (link.is_transit) {
        const auto network = all.networks.find(link.id);
        if (network == all.networks.end() || std::ranges::count(network->second, self) == 0) {
            return;
        }
        neighbors = network->second;
    }
    for (const Address neighbor : neighbors) {
        const auto router = all.routers.find(neighbor);
        if (neighbor == self || router == all.routers.end()) {
            continue;
        }
        for (const OspfLink& back : router->second) {
            if (back.is_transit == link.is_transit &&
                back.id == (link.is_transit ? link.id : self)) {
                visit(neighbor, back.address);
            }
        }
    }
}

/// The shortest ways from `start` to the routers of `stops`, through none of them.
std::map<RouterIndex, Way> ways_from(const OspfDatabase& all, Address start,
                                     const std::map<Address, RouterIndex>& stops) {
    std::map<RouterIndex, Way> ways;
    std::set<Address> done;
    for (std::set<Way> queue{{0, start}}; !queue.empty();) {
        const Way way = queue.extract(queue.begin()).value();
        if (!done.insert(way.router).second) {
            continue;
        }
        if (way.router != start && stops.contains(way.router)) {
            ways.emplace(stops.at(way.router), way);
            continue;
        }
        for (const OspfLink& link : all.routers.at(way.router)) {
            const Address first = way.router == start ? link.address : way.first;
            for_each_neighbor(all, way.router, link, [&](Address neighbor, Address last) {
                queue.insert({way.cost + link.cost, neighbor, first, last});
            });
        }
    }
    return ways;
}

/// One more, so that a link with the same cost is preferred.
std::uint16_t tunnel_cost_of(const Way& way) {
    return std::min<std::uint64_t>(way.cost + 1, 0xffff);
}

}  // namespace

Underlay::Underlay(Context& context, std::function<void()> changed)
    : context_(context),
      changed_(std::move(changed)),
      routers_(context.settings.routers.size()),
      polling_(context.scheduler, [this] { poll(); }) {}

void Underlay::set_links(RouterIndex router, const std::vector<LinkReport>& links) {
    Router& known = routers_[router];
    const bool had_ospf = !std::exchange(known.ospf_addresses, {}).empty();
    const std::vector<Address> before = std::exchange(known.addresses, {});
    for (const LinkReport& link : links) {
        for (const InterfaceAddress address : link.entry.addresses) {
            known.addresses.push_back(address.address);
        }
        if (link.protocol == ProtocolKind::mospf && link.up && !link.entry.addresses.empty()) {
            known.ospf_addresses.push_back(link.entry.addresses.front().address);
        }
    }
    is_calculated_ = is_calculated_ && known.addresses == before;
    if (known.ospf_addresses.empty()) {
        known.is_awaited = false;
    } else if (!had_ospf) {
        known.is_awaited = true;
        context_.platform.read_ospf(router);
        polling_.start_within(context_.settings.ospf_interval);
    }
}

void Underlay::set_database(RouterIndex router, OspfDatabase database) {
    routers_[router].is_awaited = false;
    if (routers_[router].database != database) {
        routers_[router].database = std::move(database);
        is_calculated_ = false;
        changed_();
    }
}

const std::vector<Shortcut>& Underlay::shortcuts() {
    calculate();
    return shortcuts_;
}

std::optional<std::uint16_t> Underlay::cost_at(Address address) {
    calculate();
    const auto found = costs_.find(address);
    return found != costs_.end() ? std::optional(found->second) : std::nullopt;
}

bool Underlay::is_own(Address address) {
    calculate();
    return owners_.contains(address);
}

/// The routers of an area have the same database, so one that an earlier one shows is not asked.
void Underlay::poll() {
    std::set<Address> shown;
    for (RouterIndex index = 0; index < routers_.size(); ++index) {
        Router& router = routers_[index];
        if (std::ranges::all_of(router.ospf_addresses,
                                [&](Address address) { return shown.contains(address); })) {
            if (std::exchange(router.database, std::nullopt)) {
                is_calculated_ = false;
                changed_();
            }
            continue;
        }
        context_.platform.read_ospf(index);
        polling_.start_within(context_.settings.ospf_interval);
        if (router.database) {
            for (const OspfLink& link :
                 router.database->routers | std::views::values | std::views::join) {
                shown.insert(link.address);
            }
        }
    }
}

void Underlay::calculate() {
    if (std::exchange(is_calculated_, true)) {
        return;
    }
    owners_.clear();
    costs_.clear();
    shortcuts_.clear();
    OspfDatabase all;
    for (RouterIndex index = 0; index < routers_.size(); ++index) {
        const Router& router = routers_[index];
        for (const Address address : router.addresses) {
            owners_.emplace(address, index);
        }
        if (const auto address = context_.settings.routers[index].tunnel_address) {
            owners_.emplace(*address, index);
        }
        if (router.database) {
            for (const auto& [id, links] : router.database->routers) {
                std::ranges::copy(links, std::back_inserter(all.routers[id]));
            }
            all.networks.insert(router.database->networks.begin(), router.database->networks.end());
        }
    }
    add_cloud();
    add_ospf_shortcuts(all);
}

void Underlay::add_ospf_shortcuts(const OspfDatabase& all) {
    std::map<Address, RouterIndex> ours;
    for (const auto& [id, links] : all.routers) {
        for (const OspfLink& link : links) {
            if (const auto owner = owners_.find(link.address); owner != owners_.end()) {
                ours.emplace(id, owner->second);
                costs_.emplace(link.address, std::max<std::uint16_t>(link.cost, 1));
            }
        }
    }
    std::map<RouterIndex, std::map<RouterIndex, Way>> ways;
    for (const auto& [id, router] : ours) {
        ways[router].merge(ways_from(all, id, ours));
    }
    for (const auto& [one, from_one] : ways) {
        for (const auto& [other, way] : from_one) {
            const auto back = ways.at(other).find(one);
            if (one >= other || back == ways.at(other).end() || !owners_.contains(way.first) ||
                !owners_.contains(way.last)) {
                continue;
            }
            if (shortcuts_.size() >= most_shortcuts) {
                context_.journal.complain("too_many_tunnels",
                                          "OSPF shows more possible tunnels than are kept");
                return;
            }
            shortcuts_.push_back({{{{one, way.first, tunnel_cost_of(way)},
                                    {other, way.last, tunnel_cost_of(back->second)}}}});
        }
    }
}

void Underlay::add_cloud() {
    std::vector<Shortcut::End> ends;
    for (RouterIndex index = 0; index < routers_.size(); ++index) {
        if (const auto address = context_.settings.routers[index].tunnel_address) {
            const Shortcut::End end{index, *address, context_.settings.tunnel_cost};
            for (const Shortcut::End& other : ends) {
                shortcuts_.push_back({{other, end}});
            }
            ends.push_back(end);
        }
    }
}

}  // namespace ramify::control::central
