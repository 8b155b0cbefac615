#include "dataplane/tables/mft_table.hpp"

#include <algorithm>

namespace ramify {

MftTable::MftTable(std::size_t capacity, std::uint64_t seed, InterfaceTable& interfaces,
                   Counters& counters, Rcu& rcu)
    : index_(capacity, seed),
      ids_(id_capacity(capacity), rcu),
      interfaces_(interfaces),
      counters_(counters),
      rcu_(rcu),
      capacity_(capacity) {}

/// Beyond the limit, so that a full table need not wait for the workers at each change.
std::size_t MftTable::id_capacity(std::size_t capacity) {
    return capacity + 1024;
}

std::size_t MftTable::hot_bytes(std::size_t capacity) {
    return MftIndex::bytes_needed(capacity) + (capacity * LinePool::line);
}

void MftTable::put(const MftEntry& entry, Claim claim, Instant now) {
    const MftRow* existing = index_.find(WireKey::of(entry.key));
    const MftId id = existing != nullptr ? existing->id : create(now);
    Record& record = records_[index_of(id)];
    record.claim = claim;
    // The new one comes first, so that a gateway that stays remembers what it has delivered.
    auto old_extras = std::exchange(record.extras, compile_extras(entry));
    MftRow* old_row = std::exchange(record.row, compile(entry, id, record.extras.get()));
    index_.set(*record.row);
    if (old_row != nullptr) {
        release(old_row, std::move(old_extras));
    }
}

void MftTable::erase(const MftKey& key) {
    const MftId id = index_.find(WireKey::of(key))->id;
    Record& record = records_[index_of(id)];
    index_.erase(WireKey::of(key));
    release(std::exchange(record.row, nullptr), std::move(record.extras));
    ids_.retire(id);
    --size_;
}

const MftTable::Record* MftTable::find(const MftKey& key) const {
    const MftRow* row = index_.find(WireKey::of(key));
    return row != nullptr ? &records_[index_of(row->id)] : nullptr;
}

MftEntry MftTable::entry(const Record& record) const {
    const MftRow& row = *record.row;
    const MftExtras* extras = record.extras.get();
    MftEntry entry{row.key()};
    if (row.input != MftRow::any_input) {
        entry.input = interfaces_.at(row.input).entry.name;
    }
    for (std::size_t i = 0; i < row.leg_count; ++i) {
        entry.receivers.push_back(
            {row.legs()[i].endpoint(), extras != nullptr ? extras->sources[i] : std::nullopt});
    }
    if (extras != nullptr && extras->gateway) {
        MftGateway& gateway = entry.gateway.emplace(extras->gateway->group);
        for (const InterfaceId output : extras->gateway->outputs) {
            gateway.outputs.push_back(interfaces_.at(output).entry.name);
        }
    }
    return entry;
}

bool MftTable::uses(const Record& record, InterfaceId interface) {
    const MftExtras* extras = record.extras.get();
    return record.row->input == interface ||
           (extras != nullptr && extras->gateway &&
            std::ranges::count(extras->gateway->outputs, interface) != 0);
}

std::size_t MftTable::entries_of(const GatewayKey& gateway) const {
    const auto found = gateways_.find(gateway);
    return found != gateways_.end() ? found->second.entries : 0;
}

MftId MftTable::create(Instant now) {
    const MftId id = ids_.take();
    records_.resize(ids_.issued());
    records_[index_of(id)].created = now;
    counters_.clear(id);
    ++size_;
    return id;
}

std::unique_ptr<const MftExtras> MftTable::compile_extras(const MftEntry& entry) {
    const auto has_source = [](const MftReceiver& each) { return each.source.has_value(); };
    if (!entry.gateway && std::ranges::none_of(entry.receivers, has_source)) {
        return nullptr;
    }
    auto extras = std::make_unique<MftExtras>();
    for (const MftReceiver& receiver : entry.receivers) {
        extras->sources.push_back(receiver.source);
    }
    if (entry.gateway) {
        Gateway& shared = gateways_[{entry.key.root, entry.gateway->group}];
        ++shared.entries;
        MftExtras::Gateway gateway{.group = entry.gateway->group, .delivered = shared.delivered};
        for (const std::string& output : entry.gateway->outputs) {
            gateway.outputs.push_back(interfaces_.use(output));
        }
        extras->gateway = std::move(gateway);
    }
    return extras;
}

MftRow* MftTable::compile(const MftEntry& entry, MftId id, const MftExtras* extras) {
    const WireKey key = WireKey::of(entry.key);
    void* block = rows_.allocate(MftRow::bytes_for(entry.receivers.size(), extras != nullptr));
    auto* row = new (block) MftRow{
        .addresses = key.addresses,
        .ports = key.ports,
        .id = id,
        .input = entry.input.empty() ? MftRow::any_input : interfaces_.use(entry.input),
        .leg_count = static_cast<std::uint16_t>(entry.receivers.size()),
        .has_extras = extras != nullptr,
    };
    auto* next = reinterpret_cast<Leg*>(row + 1);
    for (const auto& [endpoint, source] : entry.receivers) {
        new (next++) Leg{std::byteswap(endpoint.address.bits()), std::byteswap(endpoint.port), {}};
    }
    if (extras != nullptr) {
        new (next) const MftExtras*(extras);
    }
    return row;
}

void MftTable::release(MftRow* row, std::unique_ptr<const MftExtras> extras) {
    if (row->input != MftRow::any_input) {
        interfaces_.release(row->input);
    }
    if (const auto gateway = extras ? extras->gateway : std::nullopt) {
        for (const InterfaceId output : gateway->outputs) {
            interfaces_.release(output);
        }
        const auto shared = gateways_.find({row->key().root, gateway->group});
        if (--shared->second.entries == 0) {
            gateways_.erase(shared);
        }
    }
    rcu_.retire([this, row, kept_for_readers = std::move(extras)] {
        rows_.free(row, MftRow::bytes_for(row->leg_count, row->has_extras));
    });
}

}  // namespace ramify
