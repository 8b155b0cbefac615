#include "controlplane/sim/bridge/oracle.hpp"

#include <ranges>

namespace ramify::sim::bridge {
namespace {

/// Bridges and segments are both vertices. Their names differ.
using Vertex = std::string;

struct Way {
    std::uint32_t cost = 0;
    Vertex previous;
};

/// The cheapest ways from `start`, over all ports that have a link, or only those that forward. It
/// costs to enter a bridge.
std::map<Vertex, Way> ways_from(const Lan& lan, const Vertex& start, bool on_tree) {
    std::map<Vertex, Way> ways{{start, {}}};
    const auto relax = [&](const Vertex& from, const Vertex& to, std::uint32_t cost) {
        const bool is_better =
            ways.contains(from) && (!ways.contains(to) || ways[from].cost + cost < ways[to].cost);
        if (is_better) {
            ways[to] = {ways[from].cost + cost, from};
        }
        return is_better;
    };
    for (bool has_changed = true; std::exchange(has_changed, false);) {
        for (const Device& device : lan.bridges()) {
            for (const Device::Port& port : device.ports() | std::views::values) {
                if (port.attachment.up &&
                    (!on_tree || port.attachment.state == PortState::forwarding)) {
                    has_changed |= relax(port.segment, device.name(), port.cost);
                    has_changed |= relax(device.name(), port.segment, 0);
                }
            }
        }
    }
    return ways;
}

/// The bridge among `reached` with the lowest `key`, or null.
const Device* best_of(const Lan& lan, const std::map<Vertex, Way>& reached, const auto& key) {
    const Device* best = nullptr;
    for (const Device& device : lan.bridges()) {
        if (reached.contains(device.name()) && (best == nullptr || key(device) < key(*best))) {
            best = &device;
        }
    }
    return best;
}

}  // namespace

Result<> check_tree(const Lan& lan) {
    for (const Device& device : lan.bridges()) {
        const auto piece = ways_from(lan, device.name(), false);
        const Device& root =
            *best_of(lan, piece, [](const Device& each) { return each.status().id; });
        const std::uint32_t cost = ways_from(lan, root.name(), false).at(device.name()).cost;
        const control::bridge::BridgeStatus status = device.status();
        if (status.root != root.status().id || status.root_cost != cost) {
            return invalid("{} has the root {} at cost {}, and not {} at cost {}", device.name(),
                           status.root, status.root_cost, root.status().id, cost);
        }
        if (ways_from(lan, device.name(), true).size() != piece.size()) {
            return invalid("the tree does not span all that {} has cables to", device.name());
        }
    }
    return {};
}

Result<> check_delivery(Lan& lan, Host& sender, const BridgeGroup& group, bool is_settled) {
    const auto ways = ways_from(lan, sender.segment(), true);
    std::set<Vertex> needed;
    const auto need = [&](Vertex vertex) {
        for (; ways.contains(vertex); vertex = ways.at(vertex).previous) {
            needed.insert(vertex);
        }
    };
    need(sender.segment());
    const std::map<Segment, std::size_t> copies = lan.probe(sender, group);
    for (const Host& host : lan.hosts()) {
        if (host.is_member(group) && ways.contains(host.segment())) {
            need(host.segment());
            if (!copies.contains(host.segment())) {
                return invalid("a frame from {} to {} missed the member on {}", sender.segment(),
                               group, host.segment());
            }
        }
    }
    // Where bridges query, the one that was made first has the lowest addresses.
    const Device* querier =
        best_of(lan, ways, [](const Device& each) { return each.status().id.mac; });
    if (querier != nullptr && std::holds_alternative<Group>(group.address)) {
        need(querier->name());
    }
    for (const auto& [segment, count] : copies) {
        if (count != 1) {
            return invalid("{} carried {} copies of a frame to {}", segment, count, group);
        }
        if (is_settled && !needed.contains(segment)) {
            return invalid("a frame from {} to {} crossed {}, which leads to no member",
                           sender.segment(), group, segment);
        }
    }
    return {};
}

}  // namespace ramify::sim::bridge
