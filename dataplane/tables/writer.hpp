#pragma once

#include <mutex>

#include "dataplane/tables/owners.hpp"
#include "dataplane/tables/tables.hpp"

namespace ramify {

/// An update as it came in. One that could not be decoded has a `fault`, and its key if that could.
struct Change : Update {
    std::optional<Error> fault;
};

/// See WriteRequest in proto/ramify/v1/dataplane.proto.
struct Batch {
    std::string owner{static_owner};
    std::uint64_t election_id = 0;
    std::vector<Change> changes;
    bool atomic = false;
    bool mark = false;
    bool sweep = false;
    bool take_over = false;
};

struct BatchOutcome {
    struct Failure {
        std::size_t index = 0;
        Error error;
    };

    std::size_t applied = 0;
    std::vector<Failure> failures;
    std::size_t swept = 0;
    std::vector<Error> sweep_errors;
    ChangedTables changed;
};

/// The one way to the tables for every thread but the workers. Callers take turns.
class Writer {
public:
    explicit Writer(Tables& tables) : tables_(tables) {}

    /// Returns once every worker sees the changes. An error means that nothing changed.
    Result<BatchOutcome> write(const Batch& batch, Instant now);

    /// Calls `reader(tables, owners)` between batches. Writers wait, so keep it short.
    auto read(auto&& reader) const {
        const std::scoped_lock lock(mutex_);
        return reader(std::as_const(tables_), owners_);
    }

    /// Returns when every worker has ended the poll that it was in. It waits for no batch.
    void await_workers() const { tables_.rcu.await_readers(); }

    /// Looks at one in `parts` of the routes, and reports those that have become idle.
    void find_idle(Instant now, std::size_t parts,
                   const std::function<void(const MrouteKey&, const Owner&)>& report);

    /// Frees the room of the stations that have aged. Call it several times a second.
    void age_stations(Instant now);
    /// Forgets the stations of a bridge or of its port, and returns how many; or those on a device.
    Result<std::size_t> flush_stations(const std::string& interface);
    void flush_stations(const Port& device);

private:
    Result<BatchOutcome> apply(const Batch& batch, Instant now);
    void apply_changes(const Batch& batch, OwnerId owner, Instant now, BatchOutcome& outcome);
    void sweep(OwnerId owner, Instant now, BatchOutcome& outcome);
    void put(const Entry& entry, OwnerId owner, Instant now);
    void erase(const EntryKey& key, Instant now);
    void release_interface(const std::string& name, Instant now);
    void keep_fresh(const EntryKey& key, OwnerId owner, Instant now);

    mutable std::mutex mutex_;
    Tables& tables_;
    Owners owners_;
};

}  // namespace ramify
