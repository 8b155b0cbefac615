#pragma once

#include <set>

#include "common/config.hpp"
#include "dataplane/tables/writer.hpp"

namespace ramify {

/// The atomic batch that makes the entries of the owner `static` those of a file. It names no entry
/// that is right already, so their flows and counters go on.
class StaticBatch {
public:
    /// `before` is the file that is in force. Call it between batches.
    StaticBatch(const Tables& tables, const Owners& owners, std::span<const StaticEntry> before,
                std::span<const StaticEntry> wanted);

    /// Whether the tables would take it. `new_ports` count as there.
    Result<> rehearse(const Tables& tables, const Owners& owners,
                      const std::set<std::string>& new_ports);
    /// A failure's message, with the entry's place in the file.
    std::string explain(const BatchOutcome::Failure& failure) const;

    const Batch& batch() const { return batch_; }
    std::vector<std::string> changes;
    std::vector<std::string> warnings;

private:
    class Builder;

    std::vector<BatchOutcome::Failure> find_failures(const Tables& tables, const Owners& owners,
                                                     const std::set<std::string>& new_ports) const;

    Batch batch_{.atomic = true, .take_over = true};
    OwnerId owner_{};
    std::map<EntryKey, std::string> origins_;  ///< Of the entries that it puts.
};

}  // namespace ramify
