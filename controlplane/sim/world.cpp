#include "controlplane/sim/world.hpp"

#include <algorithm>

namespace ramify::sim {
namespace {

template <class T>
void include(std::set<T>& set, const T& item, bool included) {
    if (included) {
        set.insert(item);
    } else {
        set.erase(item);
    }
}

std::string verb_of(const SetMembership& change) {
    const SourceFilter& filter = change.filter;
    if (filter.sources.empty()) {
        return fmt::format("{} {}", filter.exclude ? "joins" : "leaves", change.group);
    }
    return fmt::format("joins {} {} {}", change.group, filter.exclude ? "except from" : "only from",
                       fmt::join(filter.sources, ", "));
}

}  // namespace

void World::apply(const Change& change) {
    std::visit(Overloaded{
                   [&](const SetMembership& each) {
                       members.erase({each.group, each.host});
                       if (!each.filter.empty()) {
                           members[{each.group, each.host}] = each.filter;
                       }
                   },
                   [&](const SetSending& each) { include(sending, each.stream, each.sending); },
                   [&](const SetLink& each) {
                       failed_links.erase(each.link);
                       if (each.state != LinkState::up) {
                           failed_links[each.link] = each.state;
                       }
                   },
                   [&](const SetPlug& each) {
                       include(unplugged, {each.link, each.router}, !each.plugged);
                   },
                   [&](const SetRouter& each) {
                       include(crashed, each.router, each.action == RouterAction::crash);
                   },
               },
               change);
}

bool World::has_carrier(LinkIndex link, RouterIndex router) const {
    return (carries(link) || failed_links.at(link) == LinkState::silent) &&
           !unplugged.contains({link, router});
}

bool World::joins(LinkIndex link, RouterIndex router) const {
    return carries(link) && !unplugged.contains({link, router}) && !crashed.contains(router);
}

std::string World::describe(LinkIndex link) const {
    return fmt::format("{} ({})", topology.links.at(link).name, subnet_of(link));
}

std::string World::describe(const Host& host) const {
    return fmt::format("{} on {}", host.address, topology.links.at(host.link).name);
}

std::string World::describe(const Change& change) const {
    constexpr std::array link_verbs{"is repaired", "goes down", "fails silently"};
    constexpr std::array router_verbs{"crashes", "boots", "restarts its control plane"};
    return std::visit(
        Overloaded{
            [&](const SetMembership& each) { return describe(each.host) + " " + verb_of(each); },
            [&](const SetSending& each) {
                return fmt::format("{} {} sending to {}", describe(each.stream.source),
                                   each.sending ? "starts" : "stops", each.stream.group);
            },
            [&](const SetLink& each) {
                return describe(each.link) + " " + link_verbs.at(std::to_underlying(each.state));
            },
            [&](const SetPlug& each) {
                return fmt::format("{} is {} {}", topology.routers.at(each.router),
                                   each.plugged ? "plugged into" : "unplugged from",
                                   describe(each.link));
            },
            [&](const SetRouter& each) {
                return topology.routers.at(each.router) + " " +
                       router_verbs.at(std::to_underlying(each.action));
            },
        },
        change);
}

bool admits(const SourceFilter& filter, Address source) {
    return (std::ranges::count(filter.sources, source) != 0) != filter.exclude;
}

}  // namespace ramify::sim
