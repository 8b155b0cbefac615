#include "dataplane/pipeline/adjacencies.hpp"

namespace ramify {

Adjacencies::Adjacencies(const WorkerContext& context, Resolver& resolver, Transmitter& transmitter)
    : adjacencies_(NeighborTable::id_end, Access::sparse),
      outlets_(limits::interfaces, Access::sparse),
      context_(context),
      resolver_(resolver),
      transmitter_(transmitter) {}

void Adjacencies::catch_up() {
    const Tables& tables = context_.tables;
    std::uint64_t version = MftRow::never + 1 + tables.paths.routes.load(std::memory_order_acquire);
    for (const Port* port : tables.interfaces.ports()) {
        version += port->link_changes();
    }
    const std::uint64_t neighbors = tables.paths.neighbors.load(std::memory_order_acquire);
    // A refresh is also when a neighbour that is in use gets confirmed.
    if (version == version_ && neighbors == neighbors_version_ && context_.now < next_refresh_) {
        return;
    }
    version_ = version;
    neighbors_version_ = neighbors;
    next_refresh_ = context_.now + std::chrono::seconds(1);
    epoch_ += 2;
    if (epoch_ == 0) {
        std::fill_n(&adjacencies_[0], adjacencies_.size(), Adjacency{});
        epoch_ = 2;
    }
}

/// Workers may differ in their versions, so one at a time writes. Others can read meanwhile: each
/// next hop is right for their version or for a later one.
bool Adjacencies::resolve(const MftRow& row) const {
    std::uint64_t seen = row.resolved.load(std::memory_order_acquire);
    if (seen >= version_) {
        return true;
    }
    if (seen == MftRow::being_resolved ||
        !row.resolved.compare_exchange_strong(seen, MftRow::being_resolved)) {
        return false;
    }
    const MftKey key = row.key();
    row.next_hop.store(find_next_hop(key.root.address, key.destination.address),
                       std::memory_order_relaxed);
    for (const Leg& leg : row.legs()) {
        leg.next_hop.store(find_next_hop(key.root.address, leg.endpoint().address),
                           std::memory_order_relaxed);
    }
    row.resolved.store(version_, std::memory_order_release);
    return true;
}

void Adjacencies::reconsider(const MftRow& row, Address destination, NeighborId next_hop) const {
    if (std::uint64_t seen = version_;
        find_next_hop(row.key().root.address, destination) != next_hop) {
        row.resolved.compare_exchange_strong(seen, MftRow::never);
    }
}

/// None for all that needs more than a link header, and for all that is not forwarded.
NeighborId Adjacencies::find_next_hop(Address source, Address destination) const {
    const Tables& tables = context_.tables;
    const Treatment* route = tables.unicast.find(destination);
    if (route == nullptr || route->action != RouteAction::forward ||
        tables.interfaces.is_own_address(destination)) {
        return {};
    }
    const Step step = choose_step(tables, *route, source, destination);
    const auto* neighbor = tables.neighbors.find({step.interface.id, step.neighbor});
    return neighbor != nullptr && !step.interface.is_broadcast(destination) ? neighbor->id()
                                                                            : NeighborId{};
}

void Adjacencies::refresh(NeighborId id) {
    Adjacency& adjacency = adjacencies_[index_of(id)] = {.epoch = epoch_ + 1};
    const NeighborTable::Key key = context_.tables.neighbors.key_of(id);
    const auto* neighbor = context_.tables.neighbors.find(key);
    if (neighbor == nullptr) {
        return;
    }
    const InterfaceState& output = *context_.tables.interfaces.by_id(key.interface);
    const LinkState link = output.port->link();
    if (!link.up || link.point_to_point) {
        return;
    }
    resolver_.note_use(output, key.address, *neighbor);
    adjacency.epoch = epoch_;
    adjacency.link_header = output.link_header;
    store(adjacency.link_header.data(), neighbor->mac());
    adjacency.outlet = &outlets_[index_of(output.id)];
    adjacency.mtu = output.mtu_on(link);
    adjacency.tag_size = output.link_header_size() - ethernet::header_size;
    adjacency.data_offset = RTE_PKTMBUF_HEADROOM - adjacency.tag_size;
    adjacency.link_lengths = output.link_header_size() * 0x1'0000'0001;
    adjacency.shares_payload = output.port->info().shares_payload;
}

void Adjacencies::flush() {
    for (Outlet* outlet : std::span(busy_).first(std::exchange(busy_count_, 0))) {
        drain(*outlet);
    }
}

void Adjacencies::drain(Outlet& outlet) {
    const auto id = static_cast<InterfaceId>(&outlet - &outlets_[0]);
    const InterfaceState& output = *context_.tables.interfaces.by_id(id);
    const std::uint64_t load = std::exchange(outlet.load, 0);
    transmitter_.send_all(output, std::span(outlet.frames).first(static_cast<std::uint32_t>(load)),
                          load >> 32U);
}

}  // namespace ramify
