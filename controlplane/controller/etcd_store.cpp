#include "controlplane/controller/etcd_store.hpp"

namespace ramify::controller {

Result<> EtcdStore::store(const central::RecordChanges& changes) {
    // One at a time, since the old values together may be more than etcd takes in a request.
    while (!in_doubt_.empty()) {
        const std::string& key = *in_doubt_.begin();
        const auto known = records_.find(key);
        TRY(commit({{key, known != records_.end() ? std::optional(known->second) : std::nullopt}}));
        in_doubt_.erase(in_doubt_.begin());
    }
    Result<> committed = commit(changes);
    for (const auto& [key, value] : changes) {
        if (!committed) {
            in_doubt_.insert(key);
        } else if (value) {
            records_[key] = *value;
        } else {
            records_.erase(key);
        }
    }
    return committed;
}

Result<> EtcdStore::commit(const central::RecordChanges& changes) {
    const std::string serial_key = etcd_.key(etcd_names::serial);
    etcdserverpb::Transaction transaction;
    ++serial_;
    require_created(transaction, etcd_.key(etcd_names::leader), revision_);
    require_value(transaction, serial_key, etcdserverpb::Condition::LESS, serial_text(serial_ + 1));
    add_put(transaction, serial_key, serial_text(serial_));
    for (const auto& [name, value] : changes) {
        const std::string key = etcd_.key(etcd_names::records) + name;
        if (value) {
            add_put(transaction, key, *value);
        } else {
            transaction.add_steps()->mutable_erase()->set_key(key);
        }
    }
    if (!TRY(etcd_.commit(transaction)).applied()) {
        return fail(ErrorCode::outdated, "etcd says that this process no longer leads");
    }
    return {};
}

}  // namespace ramify::controller
