#include "dataplane/pipeline/resolver.hpp"

namespace ramify {
namespace {

/// For a next hop that is a group, a broadcast or the one peer of a link without addresses.
MacAddress implied_mac(const Exit& exit) {
    if (exit.neighbor.is_multicast()) {
        return Group(exit.neighbor).mac();
    }
    return exit.neighbor.is_broadcast() ? MacAddress::broadcast() : exit.carrier->port->info().mac;
}

}  // namespace

Resolver::Resolver(const WorkerContext& context, Reporter& reporter, Transmitter& transmitter)
    : context_(context),
      reporter_(reporter),
      transmitter_(transmitter),
      slots_(limits::awaited_neighbors),
      free_(slots_.begin(), slots_.end()) {}

Resolver::~Resolver() {
    while (!empty()) {
        give_up(by_age_.front(), DropReason::neighbor_queue_full);
    }
}

void Resolver::send(rte_mbuf* buffer, const Exit& exit, const InterfaceState* input) {
    const InterfaceState& output = *exit.carrier;
    if (!exit.neighbor.is_host()) [[unlikely]] {
        transmitter_.send_to(output, implied_mac(exit), buffer);
        return;
    }
    const auto* neighbor = context_.tables.neighbors.find({output.id, exit.neighbor});
    if (neighbor == nullptr) [[unlikely]] {
        hold(buffer, exit, input);
        return;
    }
    note_use(output, exit.neighbor, *neighbor);
    transmitter_.send_to(output, neighbor->mac(), buffer);
}

void Resolver::note_use(const InterfaceState& output, Address address,
                        const NeighborTable::Resolved& neighbor) {
    // A frame may meet its neighbour before `tend` does. It must not overtake those that wait.
    if (!empty() && (!searched_.is_settled() || searched_ != context_.tables.version())) {
        if (Awaited* awaited = find(output, address)) {
            release(*awaited, output, neighbor.mac());
        }
    }
    if (neighbor.needs_confirming(context_.now)) [[unlikely]] {
        reporter_.neighbor_wanted(output, address);
    }
}

void Resolver::tend() {
    const Tables& tables = context_.tables;
    if (const TableVersion version = tables.version();
        std::exchange(searched_, version) != version) {
        for (auto next = by_age_.begin(); next != by_age_.end();) {
            Awaited& awaited = *next++;
            const InterfaceState* output =
                tables.interfaces.same(awaited.key.interface, awaited.serial);
            if (output == nullptr) {
                give_up(awaited, DropReason::no_interface);
            } else if (const auto* neighbor = tables.neighbors.find(awaited.key)) {
                release(awaited, *output, neighbor->mac());
            }
        }
    }
    while (!empty() && next_deadline() <= context_.now) {
        give_up(by_age_.front(), DropReason::no_neighbor);
    }
}

Resolver::Awaited* Resolver::find(const InterfaceState& output, Address neighbor) {
    const auto found = std::ranges::find_if(by_age_, [&](const Awaited& awaited) {
        return awaited.key.address == neighbor && awaited.serial == output.serial;
    });
    return found != by_age_.end() ? &*found : nullptr;
}

/// The oldest neighbour makes way for a new one, as it is the least likely to answer.
void Resolver::hold(rte_mbuf* buffer, const Exit& exit, const InterfaceState* input) {
    const InterfaceState& output = *exit.carrier;
    Awaited* awaited = find(output, exit.neighbor);
    const bool refused = awaited != nullptr ? awaited->frames.size() == limits::held_per_neighbor ||
                                                  (held_ == limits::held_for_neighbors &&
                                                   awaited == &by_age_.front())
                                            : !reporter_.new_neighbor(output, exit.neighbor);
    if (refused) {
        context_.drop(buffer, output.id, DropReason::neighbor_queue_full);
        return;
    }
    if (held_ == limits::held_for_neighbors || (awaited == nullptr && free_.empty())) {
        give_up(by_age_.front(), DropReason::neighbor_queue_full);
    }
    (awaited != nullptr ? *awaited : add(output, exit.neighbor))
        .frames.push_back(input != nullptr ? Held{buffer, input->id, input->serial}
                                           : Held{buffer, {}, 0});
    ++held_;
}

Resolver::Awaited& Resolver::add(const InterfaceState& output, Address neighbor) {
    Awaited& awaited = free_.front();
    awaited.key = {output.id, neighbor};
    awaited.serial = output.serial;
    awaited.deadline = context_.now + context_.config.miss_hold;
    by_age_.splice(by_age_.end(), free_, free_.begin());
    return awaited;
}

void Resolver::release(Awaited& awaited, const InterfaceState& output, MacAddress mac) {
    // The link may have changed while they waited.
    const LinkState link = output.port->link();
    for (const Held& held : awaited.frames) {
        if (!link.up) {
            context_.drop(held.buffer, output.id, DropReason::link_down);
        } else if (ip_bytes_of(held.buffer).size() > output.mtu_on(link)) {
            context_.drop(held.buffer, output.id, DropReason::mtu_exceeded);
        } else {
            transmitter_.send_to(output, mac, held.buffer);
        }
    }
    remove(awaited);
}

void Resolver::give_up(Awaited& awaited, DropReason reason) {
    const InterfaceState* output =
        context_.tables.interfaces.same(awaited.key.interface, awaited.serial);
    for (const Held& held : awaited.frames) {
        if (output == nullptr) {
            context_.drop(held.buffer, DropReason::no_interface);
        } else if (reason == DropReason::no_neighbor && output->has_twin) {
            context_.count_drop(held.buffer, output->id, reason);
            return_to_host(held);
        } else {
            context_.drop(held.buffer, output->id, reason);
        }
    }
    remove(awaited);
}

void Resolver::return_to_host(const Held& held) {
    const InterfaceState* input =
        held.input ? context_.tables.interfaces.same(*held.input, held.input_serial) : nullptr;
    if (input == nullptr) {
        rte_pktmbuf_free(held.buffer);
        return;
    }
    const MutableBytes header = ip_bytes_of(held.buffer).first(ipv4::min_header_size);
    ++header[ipv4::ttl_offset];
    ipv4::seal(header);
    reporter_.undeliverable(held.buffer, *input);
}

void Resolver::remove(Awaited& awaited) {
    held_ -= awaited.frames.size();
    awaited.frames.clear();
    free_.splice(free_.begin(), by_age_, by_age_.iterator_to(awaited));
}

}  // namespace ramify
