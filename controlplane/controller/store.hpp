#pragma once

#include <memory>

#include "controlplane/central/platform.hpp"

namespace ramify::controller {

namespace central = control::central;

/// Where a gateway's records last. Its calls block, and come from one thread.
class Store {
public:
    Store() = default;
    Store(const Store&) = delete;
    Store& operator=(const Store&) = delete;
    virtual ~Store() = default;

    /// All or none. After a failure the changes may be there until the next success, for which no
    /// changes will do. Fails with `outdated` if another process leads.
    virtual Result<> store(const central::RecordChanges& changes) = 0;
};

/// What a process needs to lead.
struct Mandate {
    std::uint64_t election_id = 0;  ///< 0 where there is no election.
    central::Records records;
    std::shared_ptr<Store> store;
    /// Called on the loop, if the term ends or cannot begin for a reason of its own.
    std::function<void(Error)> resign;
};

}  // namespace ramify::controller
