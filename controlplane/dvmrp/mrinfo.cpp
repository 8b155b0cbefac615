#include "controlplane/dvmrp/mrinfo.hpp"

#include "controlplane/dvmrp/counters.hpp"

namespace ramify::control::dvmrp {
namespace {

constexpr std::uint8_t reply_ttl = 64;

NeighborList::Item describe(const Link& link, const Interface* interface, bool is_querier) {
    NeighborList::Item item{link.address(), link.settings.dvmrp.metric, link.entry.ttl_threshold};
    if (interface != nullptr) {
        for (const auto& [address, neighbor] : interface->neighbors) {
            if (neighbor.two_way) {
                item.neighbors.push_back(address);
            }
        }
    }
    const TunnelLink* tunnel = link.tunnel();
    const bool is_alone = item.neighbors.empty();
    const auto flag = [&](std::uint8_t bit, bool is_set) { item.flags |= is_set ? bit : 0; };
    flag(NeighborList::tunnel, tunnel != nullptr);
    flag(NeighborList::source_route, tunnel != nullptr && tunnel->kind == TunnelKind::source_route);
    flag(NeighborList::down, !link.up || (tunnel != nullptr && is_alone));
    flag(NeighborList::disabled, interface == nullptr);
    flag(NeighborList::querier, is_querier);
    flag(NeighborList::leaf, is_alone);
    if (tunnel != nullptr) {
        item.address = tunnel->local;
        item.neighbors = {tunnel->remote};
    } else if (is_alone) {
        item.neighbors = {Address()};  // mrinfo needs one (appendix C).
    }
    return item;
}

}  // namespace

void answer_mrinfo(Core& core, const Interfaces& interfaces, const QuerierTest& is_querier,
                   const Link& link, const Envelope& request) {
    if (!request.source.is_host() || !core.links.is_own(request.destination)) {
        core.refuse(link, counters::stray_request, request.source);
        return;
    }
    if (!core.may_answer(link, request.source)) {
        return;
    }
    std::vector<NeighborList> lists(1);
    std::size_t used = Packet::header_size;
    for (const Link& each : core.links.all()) {
        if (each.address() == Address()) {
            continue;
        }
        const auto interface = interfaces.find(each.id);
        NeighborList::Item item = describe(
            each, interface != interfaces.end() ? &interface->second : nullptr, is_querier(each));
        used += item.size();
        if (used > longest_message) {
            lists.emplace_back();
            used = Packet::header_size + item.size();
        }
        lists.back().interfaces.push_back(std::move(item));
    }
    for (NeighborList& list : lists) {
        Core::count(link, counters::sent);
        core.send_answer({request.destination, request.source, reply_ttl, false},
                         Packet{std::move(list), capability::ours}.serialise());
    }
}

}  // namespace ramify::control::dvmrp
