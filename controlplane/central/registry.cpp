#include "controlplane/central/registry.hpp"

#include "common/text.hpp"

namespace ramify::control::central {
namespace {

constexpr std::size_t most_changes = 64;
constexpr Duration expiry_retry = std::chrono::seconds(5);

}  // namespace

Registry::Registry(Context& context, const Records& records) : context_(context) {
    for (const auto& [name, value] : records) {
        auto [key, record] = value_or_throw(within(
            fmt::format("cannot read the stored record {}", quote(name)), decode(name, value)));
        set(key, std::move(record));
    }
}

void Registry::start() {
    for (const RecordKey& key : entries_ | std::views::keys) {
        restart_lifetime(key);
        changed(key.group);
    }
    pass();
}

Result<> Registry::take_turn(Turn turn) {
    if (turns_.size() >= most_turns) {
        return fail(ErrorCode::full, "{} requests are waiting already; try again later",
                    most_turns);
    }
    add_turn(std::move(turn));
    return {};
}

void Registry::put(const RecordKey& key, Record record, Done done) {
    const Entry* old = find(key);
    const bool is_known = old != nullptr && old->record == record;
    const std::string value = encode(record);
    auto finish = [this, key, record = std::move(record), done = std::move(done)](Result<> result) {
        if (result) {
            set(key, record);
            restart_lifetime(key);
            changed(key.group);
        }
        done(std::move(result));
        pass();
    };
    if (is_known) {
        finish({});
    } else if (old == nullptr && entries_.size() >= context_.settings.max_records) {
        finish(fail(ErrorCode::full,
                    "there are {} groups, joins and reservations already; raise max_records",
                    entries_.size()));
    } else {
        context_.platform.store({{key.to_string(), value}}, std::move(finish));
    }
}

/// A group's own record goes last, so that a failure never leaves the group open to all.
void Registry::erase(const RecordKey& key, Done done) {
    std::vector<RecordKey> keys;
    if (key.kind == RecordKey::Kind::group) {
        for (auto each = entries_.upper_bound(key);
             each != entries_.end() && each->first.group == key.group && keys.size() < most_changes;
             ++each) {
            keys.push_back(each->first);
        }
    }
    const bool is_last = keys.size() < most_changes;
    if (is_last) {
        keys.push_back(key);
    }
    RecordChanges changes;
    for (const RecordKey& each : keys) {
        changes[each.to_string()] = std::nullopt;
    }
    context_.platform.store(std::move(changes), [=, this, done = std::move(done)](Result<> result) {
        if (result) {
            std::ranges::for_each(keys, [this](const RecordKey& each) { forget(each); });
            changed(key.group);
        }
        if (result && !is_last) {
            erase(key, done);
        } else {
            done(std::move(result));
            pass();
        }
    });
}

void Registry::pass() {
    context_.later([this] { next(); });
}

const Registry::Entry* Registry::find(const RecordKey& key) const {
    const auto found = entries_.find(key);
    return found != entries_.end() ? &found->second : nullptr;
}

const GroupRecord* Registry::group(Group group) const {
    const Entry* entry = find({group});
    return entry != nullptr ? std::get_if<GroupRecord>(&entry->record.body) : nullptr;
}

std::optional<Group> Registry::created_by(const std::string& request_id) const {
    const auto found = creations_.find(request_id);
    return found != creations_.end() ? std::optional(found->second) : std::nullopt;
}

bool Registry::has_any(Group group) const {
    const auto first = entries_.lower_bound({group});
    return first != entries_.end() && first->first.group == group;
}

Address Registry::first_unused(Address first) const {
    const auto run = runs_.upper_bound(first.bits());
    return run != runs_.end() && run->second <= first.bits() ? Address(run->first) : first;
}

const Record* Registry::admission(Group group, Address host, std::uint64_t created) const {
    for (const auto kind : {RecordKey::Kind::join, RecordKey::Kind::reservation}) {
        const Entry* entry = find({group, kind, host});
        if (entry != nullptr && (created == 0 || entry->record.admitted_to == created)) {
            return &entry->record;
        }
    }
    return nullptr;
}

void Registry::set(const RecordKey& key, Record record) {
    forget(key);
    if (const auto* body = std::get_if<GroupRecord>(&record.body);
        body != nullptr && !body->request_id.empty()) {
        creations_[body->request_id] = key.group;
    }
    if (!has_any(key.group)) {
        add_to_runs(key.group.address().bits());
    }
    entries_[key].record = std::move(record);
}

void Registry::forget(const RecordKey& key) {
    if (const auto old = entries_.extract(key)) {
        if (const auto* body = std::get_if<GroupRecord>(&old.mapped().record.body)) {
            creations_.erase(body->request_id);
        }
        if (!has_any(key.group)) {
            take_from_runs(key.group.address().bits());
        }
    }
}

void Registry::add_to_runs(std::uint32_t address) {
    const auto before = runs_.extract(address);
    const auto after = runs_.upper_bound(address);
    const bool joins_after = after != runs_.end() && after->second == address + 1;
    runs_[joins_after ? after->first : address + 1] = before ? before.mapped() : address;
}

void Registry::take_from_runs(std::uint32_t address) {
    const auto run = runs_.extract(runs_.upper_bound(address));
    if (run.mapped() < address) {
        runs_[address] = run.mapped();
    }
    if (address + 1 < run.key()) {
        runs_[run.key()] = address + 1;
    }
}

void Registry::restart_lifetime(const RecordKey& key) {
    if (Entry& entry = entries_.at(key); entry.record.lifetime != Duration()) {
        entry.expiry = std::make_unique<Timer>(context_.scheduler, [this, key] { expire(key); });
        entry.expiry->start(entry.record.lifetime);
    }
}

/// Records that have run out take one turn at a time, so that many at once keep no request out.
void Registry::expire(const RecordKey& key) {
    expired_.insert(key);
    if (!std::exchange(is_expiring_, true)) {
        add_turn([this] { expire_one(); });
    }
}

/// A record stays until its end has been stored. A refresh that comes first saves it.
void Registry::expire_one() {
    const RecordKey key = expired_.extract(expired_.begin()).value();
    is_expiring_ = !expired_.empty();
    if (is_expiring_) {
        add_turn([this] { expire_one(); });
    }
    const Entry* entry = find(key);
    if (entry == nullptr || !entry->expiry || entry->expiry->running()) {
        pass();
        return;
    }
    context_.journal.log(log::Level::info, "{} has not been refreshed, and ends", key);
    erase(key, [this, key](const Result<>& result) {
        if (!result) {
            entries_.at(key).expiry->start(expiry_retry);
        }
    });
}

void Registry::add_turn(Turn turn) {
    turns_.push_back(std::move(turn));
    if (!std::exchange(is_busy_, true)) {
        pass();
    }
}

void Registry::next() {
    is_busy_ = !turns_.empty();
    if (is_busy_) {
        const Turn turn = std::move(turns_.front());
        turns_.pop_front();
        turn();
    }
}

}  // namespace ramify::control::central
