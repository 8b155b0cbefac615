#pragma once

#include <deque>
#include <map>

#include "dataplane/tables/interface_table.hpp"
#include "dataplane/tables/line_pool.hpp"
#include "dataplane/tables/mft_index.hpp"

namespace ramify {

/// A root and a local group. The entries that have the same are one gateway.
using GatewayKey = std::pair<Endpoint, Endpoint>;

/// REUNITE's multicast forwarding table.
class MftTable {
public:
    struct Record {
        MftRow* row = nullptr;  ///< Null if the id is free.
        std::unique_ptr<const MftExtras> extras;
        Claim claim;
        Instant created;
    };

    MftTable(std::size_t capacity, std::uint64_t seed, InterfaceTable& interfaces,
             Counters& counters, Rcu& rcu);

    static std::size_t id_capacity(std::size_t capacity);
    /// With up to four receivers an entry.
    static std::size_t hot_bytes(std::size_t capacity);

    const MftIndex& index() const { return index_; }
    std::size_t size() const { return size_.load(std::memory_order_relaxed); }

    /// The rest is for the writer, which has checked each change.
    void put(const MftEntry& entry, Claim claim, Instant now);
    void erase(const MftKey& key);

    /// By id. An entry keeps its place for as long as it exists.
    const std::deque<Record>& records() const { return records_; }
    const Record* find(const MftKey& key) const;
    MftEntry entry(const Record& record) const;
    static bool uses(const Record& record, InterfaceId interface);
    std::size_t capacity() const { return capacity_; }
    std::size_t gateway_count() const { return gateways_.size(); }
    /// How many entries make up a gateway.
    std::size_t entries_of(const GatewayKey& gateway) const;

private:
    struct Gateway {
        std::size_t entries = 0;
        std::shared_ptr<DuplicateFilter> delivered = std::make_shared<DuplicateFilter>();
    };

    MftId create(Instant now);
    std::unique_ptr<const MftExtras> compile_extras(const MftEntry& entry);
    MftRow* compile(const MftEntry& entry, MftId id, const MftExtras* extras);
    void release(MftRow* row, std::unique_ptr<const MftExtras> extras);

    MftIndex index_;
    std::atomic<std::size_t> size_ = 0;
    alignas(64) LinePool rows_;
    std::deque<Record> records_;
    std::map<GatewayKey, Gateway> gateways_;
    IdPool<MftId> ids_;
    InterfaceTable& interfaces_;
    Counters& counters_;
    Rcu& rcu_;
    std::size_t capacity_;
};

}  // namespace ramify
