#include "controlplane/host/neighbors.hpp"

#include <linux/neighbour.h>

#include "common/log.hpp"

namespace ramify::control::host {
namespace {

constexpr std::size_t neighbors_per_turn = 1024;
constexpr std::array tables{Table::neighbors};

constexpr unsigned fixed_states = NUD_PERMANENT | NUD_NOARP;
/// Linux itself goes on sending to an address that it has begun to doubt.
constexpr unsigned usable_states = fixed_states | NUD_REACHABLE | NUD_STALE | NUD_DELAY | NUD_PROBE;

}  // namespace

Neighbors::Neighbors(const TwinNames& twins, Kernel& kernel)
    : twins_(twins), kernel_(kernel), feed_(tables, tables) {}

void Neighbors::step(std::vector<Update>& updates) {
    if (feed_.is_in_doubt() && feed_.is_caught_up() && changed_.empty()) {
        restart();
    }
    for (const netlink::Message& message : feed_.read()) {
        if (const auto* entry = std::get_if<netlink::ArpEntry>(&message.body)) {
            take(*entry, message.removed);
        }
    }
    for (std::size_t count = 0;
         count < neighbors_per_turn && feed_.is_caught_up() && !changed_.empty(); ++count) {
        report(changed_.extract(changed_.begin()).value(), updates);
    }
}

bool Neighbors::is_busy() const {
    return feed_.is_in_doubt() || !feed_.is_caught_up() || !changed_.empty();
}

void Neighbors::want(int index, const NeighborKey& key) {
    if (const auto entry = kernel_.neighbor(index, key.address)) {
        // The data plane may have had no room for it, or a dump may have missed it.
        take(*entry, false);
        if (known_.contains(key)) {
            reported_[key] = {};
        }
        if ((entry->state & fixed_states) != 0) {
            return;
        }
    }
    const Result<> used = kernel_.use_neighbor(index, key.address);
    const bool refused = !used && used.error().code != ErrorCode::not_found;
    if (!std::exchange(is_refused_, refused) && refused) {
        log::warning(
            "{}: Linux will not resolve {}: {}; if its ARP table is full, raise "
            "net.ipv4.neigh.default.gc_thresh3",
            key.interface, key.address, used.error().message);
    }
}

void Neighbors::restate() {
    reported_.clear();
    changed_.clear();
    feed_.doubt();
}

void Neighbors::restart() {
    feed_.restart();
    known_.clear();
    for (const auto& [key, mac] : reported_) {
        changed_.insert(changed_.end(), key);
    }
}

void Neighbors::take(const netlink::ArpEntry& entry, bool removed) {
    const auto twin = twins_.find(entry.index);
    if (twin == twins_.end() || !entry.address.is_host()) {
        return;
    }
    const NeighborKey key{twin->second, entry.address};
    const MacAddress mac = entry.mac.value_or(MacAddress{});
    if (!removed && (entry.state & usable_states) != 0 && mac != MacAddress{} &&
        !mac.is_multicast()) {
        known_[key] = mac;
    } else {
        known_.erase(key);
    }
    changed_.insert(key);
}

void Neighbors::report(const NeighborKey& key, std::vector<Update>& updates) {
    if (const auto known = known_.find(key); known != known_.end()) {
        if (std::exchange(reported_[key], known->second) != known->second) {
            updates.push_back({Operation::put, Neighbor{key, known->second}});
        }
    } else if (reported_.erase(key) != 0) {
        updates.push_back({Operation::erase, Neighbor{key, {}}});
    }
}

}  // namespace ramify::control::host
