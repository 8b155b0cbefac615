#pragma once

#include <array>
#include <atomic>
#include <map>
#include <optional>

#include "common/address.hpp"
#include "dataplane/tables/rcu.hpp"

namespace ramify {

/// Longest-prefix match in at most four loads, for one writer and readers that never wait.
///
/// Each node covers one byte of the address, and a prefix is written into every cell that it is
/// the best match for. Each cell changes in one store, so a lookup that a change does not concern
/// never sees it. (rte_fib is unsafe under updates in DPDK 22.11, and rte_lpm has no /0, takes
/// 64 MiB and loads in quadratic time.)
class PrefixTrie {
public:
    /// Below 2^25.
    using Value = std::uint32_t;

    PrefixTrie(std::size_t capacity, Rcu& rcu);

    std::optional<Value> find(Address address) const {
        Cell cell = root_.load(std::memory_order_acquire);
        for (unsigned depth = 0; cell.is_node(); depth += 8) {
            cell = nodes_[cell.value][byte_at(address, depth)].load(std::memory_order_acquire);
        }
        return cell.rank != 0 ? std::optional(Value{cell.value}) : std::nullopt;
    }

    /// The rest is for the writer.
    void set(Prefix prefix, Value value);
    void erase(Prefix prefix);
    std::optional<Value> get(Prefix prefix) const;
    std::optional<Prefix> longest_match(Address address, std::uint8_t max_length = 32) const;
    std::size_t size() const { return prefixes_.size(); }

private:
    struct Cell {
        static constexpr unsigned node_rank = 127;

        std::uint32_t value : 25;  ///< Or a node's index.
        std::uint32_t rank : 7;    ///< 0 for no match, else the prefix's length + 1.

        bool is_node() const { return rank == node_rank; }
    };
    using Node = std::array<std::atomic<Cell>, 256>;

    static unsigned byte_at(Address address, unsigned depth) {
        return address.bits() >> (24 - depth) & 0xffU;
    }

    Cell cell_for(std::optional<Prefix> prefix) const;
    void paint(std::atomic<Cell>& cell, unsigned depth, Prefix prefix, Cell colour);
    Cell split(Cell leaf);

    std::atomic<Cell> root_;
    PageArray<Node> nodes_;
    IdPool<std::uint32_t> node_ids_;
    std::map<Prefix, Value> prefixes_;
};

}  // namespace ramify
