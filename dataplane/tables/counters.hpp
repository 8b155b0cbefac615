#pragma once

#include <array>
#include <cstdint>
#include <deque>
#include <optional>
#include <span>
#include <vector>

#include "common/drop_reason.hpp"
#include "dataplane/tables/ids.hpp"
#include "drivers/memory.hpp"

namespace ramify {

/// A number that one thread adds to and any thread reads. Adding costs no atomic instruction.
class Counter {
public:
    void add(std::uint64_t amount) {
        // One instruction, where a relaxed atomic load and store compile to three.
        asm("addq %1, %0" : "+m"(value_) : "er"(amount) : "cc");
    }
    void set(std::uint64_t value) { __atomic_store_n(&value_, value, __ATOMIC_RELAXED); }
    std::uint64_t get() const { return __atomic_load_n(&value_, __ATOMIC_RELAXED); }

private:
    std::uint64_t value_ = 0;
};

struct Traffic {
    std::uint64_t packets = 0;
    std::uint64_t bytes = 0;
};

struct TrafficCounter {
    Counter packets;
    Counter bytes;

    void add(Traffic traffic) {
        packets.add(traffic.packets);
        bytes.add(traffic.bytes);
    }
};

using DropCounts = std::array<std::uint64_t, drop_reasons.size()>;

/// The packets that an MFT entry matches and does not copy.
struct MftOddities {
    Counter wrong_input;
    Counter fragments;
};

struct MftCounts {
    Traffic traffic;
    std::uint64_t wrong_input = 0;
    std::uint64_t fragments = 0;
};

/// What one worker counts. No other thread writes here while that worker can.
class WorkerCounters {
public:
    WorkerCounters(std::size_t routes, std::size_t mft_entries, NumaNode node);

    TrafficCounter& route(RouteId id) { return routes_[index_of(id)]; }
    Counter& wrong_input(RouteId id) { return wrong_inputs_[index_of(id)]; }
    Counter& policed(RouteId id) { return policed_[index_of(id)]; }
    TrafficCounter& mft(MftId id) { return mft_[index_of(id)]; }
    MftOddities& mft_oddities(MftId id) { return mft_oddities_[index_of(id)]; }
    Counter& reunite_bypassed(InterfaceId id) { return interfaces_[index_of(id)].reunite_bypassed; }
    Counter& unlearned(InterfaceId bridge) { return interfaces_[index_of(bridge)].unlearned; }
    TrafficCounter& received(InterfaceId id) { return interfaces_[index_of(id)].received; }
    TrafficCounter& sent(InterfaceId id) { return interfaces_[index_of(id)].sent; }

    void drop(InterfaceId id, DropReason reason, std::uint64_t packets = 1) {
        interfaces_[index_of(id)].drops[index_of(reason)].add(packets);
    }
    /// For a packet that belongs to no interface.
    void drop(DropReason reason, std::uint64_t packets = 1) {
        other_drops_[index_of(reason)].add(packets);
    }

    alignas(64) Counter polled;  ///< Frames taken from the ports.
    Counter held;                ///< Packets now waiting for a route.

private:
    friend class Counters;
    using Drops = std::array<Counter, drop_reasons.size()>;

    struct alignas(64) InterfaceCounters {
        TrafficCounter received;
        TrafficCounter sent;
        Counter reunite_bypassed;
        Counter unlearned;
        Drops drops;
    };

    PageArray<TrafficCounter> routes_;
    PageArray<Counter> wrong_inputs_;
    PageArray<Counter> policed_;
    PageArray<TrafficCounter> mft_;
    PageArray<MftOddities> mft_oddities_;
    PageArray<InterfaceCounters> interfaces_;
    Drops other_drops_;
};

/// Every worker's counters, and their sums.
class Counters {
public:
    Counters(std::span<const NumaNode> workers, std::size_t routes, std::size_t mft_entries);

    WorkerCounters& of_worker(std::size_t worker) { return workers_[worker]; }
    const WorkerCounters& of_worker(std::size_t worker) const { return workers_[worker]; }

    /// For the one thread that hands frames to Linux, while the interface has a twin.
    Counter& host_refusals(InterfaceId id) { return host_refusals_[index_of(id)]; }

    Traffic route(RouteId id) const;
    std::uint64_t wrong_input(RouteId id) const;
    std::uint64_t policed(RouteId id) const;
    MftCounts mft(MftId id) const;
    std::uint64_t reunite_bypassed(InterfaceId id) const;
    std::uint64_t unlearned(InterfaceId bridge) const;
    Traffic received(InterfaceId id) const;
    Traffic sent(InterfaceId id) const;
    DropCounts drops(InterfaceId id) const;
    /// The drops of no interface, and of deleted ones.
    DropCounts other_drops() const;

    /// For an id that no worker has any more.
    void clear(RouteId id);
    void clear(MftId id);
    void clear(InterfaceId id);

private:
    Traffic sum(auto&& counter_of) const;

    std::deque<WorkerCounters> workers_;
    std::vector<Counter> host_refusals_;
    DropCounts deleted_interface_drops_{};
};

}  // namespace ramify
