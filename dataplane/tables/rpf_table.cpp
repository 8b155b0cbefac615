#include "dataplane/tables/rpf_table.hpp"

namespace ramify {

RpfTable::RpfTable(InterfaceTable& interfaces, Rcu& rcu)
    : interfaces_(interfaces),
      trie_(limits::rpf_routes + ((limits::interfaces + 1) * limits::interface_addresses), rcu) {}

void RpfTable::put(const RpfRoute& route, Claim claim) {
    Record& record = records_[route.prefix];
    forget_written(record);
    record.written = interfaces_.use(route.interface);
    record.claim = claim;
    ++written_count_;
    publish(route.prefix);
}

void RpfTable::erase(Prefix prefix) {
    forget_written(records_.at(prefix));
    publish(prefix);
}

void RpfTable::add_subnets(const Interface& interface) {
    for (const InterfaceAddress& address : interface.addresses) {
        records_[address.subnet()].subnet_of.insert(interface.name);
        publish(address.subnet());
    }
}

void RpfTable::remove_subnets(const Interface& interface) {
    for (const InterfaceAddress& address : interface.addresses) {
        auto& names = records_.at(address.subnet()).subnet_of;
        names.erase(names.find(interface.name));
        publish(address.subnet());
    }
}

const Claim* RpfTable::claim_of(Prefix prefix) const {
    const auto found = records_.find(prefix);
    return found != records_.end() && found->second.written ? &found->second.claim : nullptr;
}

RpfRoute RpfTable::route(Prefix prefix) const {
    const Record& record = records_.at(prefix);
    return {prefix, record.written ? interfaces_.at(*record.written).entry.name
                                   : *record.subnet_of.begin()};
}

void RpfTable::forget_written(Record& record) {
    if (const auto interface = std::exchange(record.written, std::nullopt)) {
        interfaces_.release(*interface);
        --written_count_;
    }
}

void RpfTable::publish(Prefix prefix) {
    if (const Record& record = records_.at(prefix); record.written || !record.subnet_of.empty()) {
        trie_.set(prefix, std::to_underlying(interfaces_.at(route(prefix).interface).state->id));
    } else {
        trie_.erase(prefix);
        records_.erase(prefix);
    }
}

}  // namespace ramify
