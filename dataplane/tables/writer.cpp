#include "dataplane/tables/writer.hpp"

#include "common/text.hpp"
#include "dataplane/tables/admission.hpp"

namespace ramify {
namespace {

Result<> check(const Admission& admission, const Change& change) {
    if (change.fault) {
        return std::unexpected(*change.fault);
    }
    Result<> result = change.operation == Operation::put
                          ? admission.check_put(change.entry)
                          : admission.check_erase(key_of(change.entry));
    return result ? result : within(describe(key_of(change.entry)), std::move(result));
}

std::vector<BatchOutcome::Failure> rehearse(Admission admission, const Batch& batch) {
    std::vector<BatchOutcome::Failure> failures;
    for (std::size_t i = 0; i < batch.changes.size(); ++i) {
        if (auto passed = check(admission, batch.changes[i])) {
            admission.assume(batch.changes[i]);
        } else {
            failures.push_back({i, std::move(passed).error()});
        }
    }
    return failures;
}

}  // namespace

Result<BatchOutcome> Writer::write(const Batch& batch, Instant now) {
    const std::scoped_lock lock(mutex_);
    Result<BatchOutcome> outcome = apply(batch, now);
    if (tables_.host != nullptr) {
        tables_.host->settle(tables_);
    }
    return outcome;
}

Result<BatchOutcome> Writer::apply(const Batch& batch, Instant now) {
    const OwnerId id = TRY(owners_.admit(batch.owner, batch.election_id));
    Owner& owner = owners_[id];
    // A new leader must not sweep on the strength of what its predecessor resent.
    const bool replacing = owner.replacing && batch.election_id == owner.election_id;
    if (batch.sweep && !batch.mark && !replacing) {
        return fail(ErrorCode::out_of_order,
                    "owner {} has no mark with election id {}; mark, resend, and then sweep",
                    quote(owner.name), batch.election_id);
    }
    owner.election_id = batch.election_id;
    owner.replacing = replacing;

    BatchOutcome outcome;
    if (batch.atomic) {
        outcome.failures = rehearse({tables_, owners_, id, batch.take_over}, batch);
        if (!outcome.failures.empty()) {
            return outcome;
        }
    }
    tables_.begin_changes();
    if (batch.mark) {
        ++owner.epoch;
        owner.replacing = true;
    }
    apply_changes(batch, id, now, outcome);
    if (batch.sweep) {
        sweep(id, now, outcome);
    }
    outcome.changed = tables_.publish(owners_, now);
    return outcome;
}

void Writer::find_idle(Instant now, std::size_t parts,
                       const std::function<void(const MrouteKey&, const Owner&)>& report) {
    const std::scoped_lock lock(mutex_);
    tables_.mroutes.find_idle(
        now, (tables_.mroutes.id_end() / parts) + 1024,
        [&](const auto& route) { report(route.key, owners_[route.claim.owner]); });
}

void Writer::age_stations(Instant now) {
    const std::scoped_lock lock(mutex_);
    tables_.bridges.age(now);
}

Result<std::size_t> Writer::flush_stations(const std::string& interface) {
    const std::scoped_lock lock(mutex_);
    TRY(check_bridged(tables_, interface));
    return tables_.bridges.flush(interface);
}

void Writer::flush_stations(const Port& device) {
    const std::scoped_lock lock(mutex_);
    tables_.bridges.flush(device);
}

void Writer::apply_changes(const Batch& batch, OwnerId owner, Instant now, BatchOutcome& outcome) {
    const Admission admission(tables_, owners_, owner, batch.take_over);
    for (std::size_t i = 0; i < batch.changes.size(); ++i) {
        const Change& change = batch.changes[i];
        if (auto passed = check(admission, change); !passed) {
            outcome.failures.push_back({i, std::move(passed).error()});
            if (change.operation == Operation::put) {
                keep_fresh(key_of(change.entry), owner, now);
            }
        } else if (change.operation == Operation::put) {
            put(change.entry, owner, now);
        } else {
            erase(key_of(change.entry), now);
        }
    }
    outcome.applied = batch.changes.size() - outcome.failures.size();
}

void Writer::sweep(OwnerId owner, Instant now, BatchOutcome& outcome) {
    const Admission admission(tables_, owners_, owner, false);
    const auto is_stale = [&](Claim claim) {
        return claim.owner == owner && owners_.is_stale(claim);
    };
    for (const EntryKey& key : tables_.select(is_stale)) {
        if (auto passed = admission.check_erase(key)) {
            erase(key, now);
            ++outcome.swept;
        } else {
            outcome.sweep_errors.push_back(within(describe(key), std::move(passed)).error());
        }
    }
    owners_[owner].replacing = false;
}

void Writer::put(const Entry& entry, OwnerId owner, Instant now) {
    if (const Claim* previous = tables_.claim_of(key_of(entry))) {
        --owners_[previous->owner].entries;
    }
    ++owners_[owner].entries;
    tables_.put(entry, {owner, owners_[owner].epoch}, now);
}

void Writer::erase(const EntryKey& key, Instant now) {
    if (const auto* name = std::get_if<std::string>(&key)) {
        release_interface(*name, now);
    }
    --owners_[tables_.claim_of(key)->owner].entries;
    tables_.erase(key);
}

/// Takes the interface out of all other entries. Those that remain keep their owners.
void Writer::release_interface(const std::string& name, Instant now) {
    for (const EntryKey& key : tables_.users_of(name)) {
        auto user = tables_.get(key);
        if (!user) {
            continue;
        }
        if (const Update update = without_interface(*std::move(user), name);
            update.operation == Operation::put) {
            tables_.put(update.entry, *tables_.claim_of(key), now);
        } else {
            erase(key, now);
        }
    }
}

/// The owner still wants the entry that it failed to put, so the sweep must spare the old one.
void Writer::keep_fresh(const EntryKey& key, OwnerId owner, Instant now) {
    const Claim* claim = tables_.claim_of(key);
    if (claim == nullptr || claim->owner != owner || !owners_.is_stale(*claim)) {
        return;
    }
    if (const auto entry = tables_.get(key)) {
        put(*entry, owner, now);
    }
}

}  // namespace ramify
