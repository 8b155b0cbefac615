#pragma once

#include <set>

#include "controlplane/controller/etcd.hpp"
#include "controlplane/controller/store.hpp"

namespace ramify::controller {

/// Records in etcd, for one term. Each transaction holds only while the leader's key is the one
/// that began the term.
///
/// A transaction that gets no answer may have been made, or may yet be. So each has a serial
/// number, and holds only if no later one was made; and the next store first puts the keys that are
/// in doubt back as the gateway believes them to be.
class EtcdStore final : public Store {
public:
    /// `etcd` must outlive it. `revision` is that of the leader's key.
    EtcdStore(Etcd& etcd, std::int64_t revision, central::Records records)
        : etcd_(etcd), revision_(revision), records_(std::move(records)) {}

    /// A serial number as a value that sorts like it.
    static std::string serial_text(std::uint64_t serial) { return fmt::format("{:020}", serial); }

    Result<> store(const central::RecordChanges& changes) override;

private:
    Result<> commit(const central::RecordChanges& changes);

    Etcd& etcd_;
    std::int64_t revision_;
    std::uint64_t serial_ = 0;
    central::Records records_;  ///< As they were acknowledged.
    std::set<std::string> in_doubt_;
};

}  // namespace ramify::controller
