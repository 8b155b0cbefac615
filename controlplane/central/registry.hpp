#pragma once

#include <ranges>
#include <set>

#include "controlplane/central/context.hpp"
#include "controlplane/central/records.hpp"
#include "controlplane/core/signal.hpp"

namespace ramify::control::central {

/// The groups, joins and reservations that users have asked for. A change is stored first, and then
/// takes effect. Changes take turns, so that each is judged against all that came before it.
class Registry {
public:
    static constexpr std::size_t most_turns = 4096;

    struct Entry {
        Record record;
        std::unique_ptr<Timer> expiry;

        std::optional<Duration> expires() const {
            return expiry ? std::optional(expiry->remaining()) : std::nullopt;
        }
    };
    using Done = std::function<void(Result<>)>;
    /// Must end by calling `put`, `erase` or `pass`.
    using Turn = std::function<void()>;

    /// Throws StartError.
    Registry(Context& context, const Records& records);

    /// Turns wait for this, and lifetimes count from it.
    void start();
    Result<> take_turn(Turn turn);
    void put(const RecordKey& key, Record record, Done done);
    /// A group takes its joins and reservations with it.
    void erase(const RecordKey& key, Done done);
    void pass();

    const Entry* find(const RecordKey& key) const;
    const GroupRecord* group(Group group) const;
    std::optional<Group> created_by(const std::string& request_id) const;
    auto of(Group group, RecordKey::Kind kind) const {
        return std::ranges::subrange(entries_.lower_bound({group, kind}),
                                     entries_.upper_bound({group, kind, Address(~0U)}));
    }
    bool has_any(Group group) const;
    /// The lowest address from `first` on that has no record.
    Address first_unused(Address first) const;
    /// The host's join or reservation, if it has one. With `created`, to just that group.
    const Record* admission(Group group, Address host, std::uint64_t created = 0) const;
    const std::map<RecordKey, Entry>& all() const { return entries_; }

    Signal<Group> changed;

private:
    void set(const RecordKey& key, Record record);
    void forget(const RecordKey& key);
    void add_to_runs(std::uint32_t address);
    void take_from_runs(std::uint32_t address);
    void restart_lifetime(const RecordKey& key);
    void expire(const RecordKey& key);
    void expire_one();
    void add_turn(Turn turn);
    void next();

    Context& context_;
    std::map<RecordKey, Entry> entries_;
    std::map<std::string, Group> creations_;
    /// The runs of addresses that have records. Each is its first, by the one after its last.
    std::map<std::uint32_t, std::uint32_t> runs_;
    std::deque<Turn> turns_;
    bool is_busy_ = true;
    std::set<RecordKey> expired_;
    bool is_expiring_ = false;
};

}  // namespace ramify::control::central
