#include "dataplane/tables/prefix_trie.hpp"

#include <algorithm>

namespace ramify {
namespace {

/// A prefix needs at most one node on each level, and the upper levels have few places.
std::size_t most_nodes(std::size_t prefixes) {
    return 1 + 256 + std::min<std::size_t>(prefixes, 65'536) + prefixes;
}

}  // namespace

PrefixTrie::PrefixTrie(std::size_t capacity, Rcu& rcu)
    : nodes_(most_nodes(capacity), Access::sparse), node_ids_(nodes_.size(), rcu) {}

void PrefixTrie::set(Prefix prefix, Value value) {
    prefixes_[prefix] = value;
    paint(root_, 0, prefix, cell_for(prefix));
}

void PrefixTrie::erase(Prefix prefix) {
    if (prefixes_.erase(prefix) != 0) {
        paint(root_, 0, prefix, cell_for(longest_match(prefix.address(), prefix.length())));
    }
}

std::optional<PrefixTrie::Value> PrefixTrie::get(Prefix prefix) const {
    const auto found = prefixes_.find(prefix);
    return found != prefixes_.end() ? std::optional(found->second) : std::nullopt;
}

std::optional<Prefix> PrefixTrie::longest_match(Address address, std::uint8_t max_length) const {
    for (int length = max_length; length >= 0; --length) {
        if (const Prefix prefix(address, static_cast<std::uint8_t>(length));
            prefixes_.contains(prefix)) {
            return prefix;
        }
    }
    return std::nullopt;
}

PrefixTrie::Cell PrefixTrie::cell_for(std::optional<Prefix> prefix) const {
    return prefix ? Cell{prefixes_.at(*prefix), prefix->length() + 1U} : Cell{};
}

/// Writes `colour` wherever below `cell` the address is in `prefix` and no longer prefix has it.
/// `cell` stands for the addresses that share their first `depth` bits.
void PrefixTrie::paint(std::atomic<Cell>& cell, unsigned depth, Prefix prefix, Cell colour) {
    Cell current = cell.load(std::memory_order_relaxed);
    const bool covered = prefix.length() <= depth;
    if (!current.is_node() && covered) {
        if (current.rank <= prefix.length() + 1U) {
            cell.store(colour, std::memory_order_release);
        }
        return;
    }
    if (!current.is_node()) {
        current = split(current);
        cell.store(current, std::memory_order_release);
    }
    Node& node = nodes_[current.value];
    const unsigned first = covered ? 0 : byte_at(prefix.address(), depth);
    const unsigned count = covered ? 256 : 256U >> std::min(prefix.length() - depth, 8U);
    for (unsigned i = first; i < first + count; ++i) {
        paint(node[i], depth + 8, prefix, colour);
    }
    const auto inherited = [&](const std::atomic<Cell>& child) {
        return child.load(std::memory_order_relaxed).rank <= depth + 1;
    };
    if (!covered && colour.rank <= depth + 1 && std::ranges::all_of(node, inherited)) {
        cell.store(colour, std::memory_order_release);
        node_ids_.retire(current.value);
    }
}

/// A node that gives the same answers as `leaf`.
PrefixTrie::Cell PrefixTrie::split(Cell leaf) {
    const std::uint32_t id = node_ids_.take();
    for (std::atomic<Cell>& child : nodes_[id]) {
        child.store(leaf, std::memory_order_relaxed);
    }
    return {id, Cell::node_rank};
}

}  // namespace ramify
