#include "dataplane/static_batch.hpp"

#include <algorithm>

#include "common/text.hpp"
#include "dataplane/tables/admission.hpp"

namespace ramify {
namespace {

using EntriesByKey = std::map<EntryKey, const StaticEntry*>;

EntriesByKey index_by_key(std::span<const StaticEntry> entries) {
    EntriesByKey index;
    for (const StaticEntry& each : entries) {
        index.emplace(key_of(each.entry), &each);
    }
    return index;
}

/// Without the orders that mean nothing, and that the tables do not keep.
Entry in_order(Entry entry) {
    if (auto* route = std::get_if<Mroute>(&entry)) {
        std::ranges::sort(route->outputs);
    } else if (auto* unicast = std::get_if<UnicastRoute>(&entry)) {
        std::ranges::sort(unicast->next_hops);
    } else if (auto* mft = std::get_if<MftEntry>(&entry)) {
        std::ranges::sort(mft->receivers);
        if (mft->gateway) {
            std::ranges::sort(mft->gateway->outputs);
        }
    }
    return entry;
}

bool is_on_any(const Interface& interface, const std::set<std::string>& ports) {
    const auto* vlan = std::get_if<VlanLink>(&interface.link);
    return ports.contains(vlan != nullptr ? vlan->parent : interface.name);
}

}  // namespace

/// What is new comes before what it replaces goes, so that a flow always has a route. Only an
/// interface that stands in a new one's way goes first.
class StaticBatch::Builder {
public:
    Builder(StaticBatch& result, const Tables& tables, const Owners& owners,
            std::span<const StaticEntry> before, std::span<const StaticEntry> wanted)
        : result_(result),
          tables_(tables),
          owners_(owners),
          entries_(wanted),
          before_(index_by_key(before)),
          wanted_(index_by_key(wanted)) {}

    void build() {
        find_obstacles();
        std::vector<Entry> later;
        const auto may_go = [&](Claim claim) {
            return !obstacles_.empty() || owners_[claim.owner].name == static_owner;
        };
        for (const EntryKey& key : tables_.select(may_go)) {
            const bool is_stale = !wanted_.contains(key) && is_static(key);
            const auto* name = std::get_if<std::string>(&key);
            const bool is_obstacle = name != nullptr && obstacles_.contains(*name);
            auto entry = is_stale || is_obstacle ? tables_.get(key) : std::nullopt;
            if (!entry) {
                continue;
            }
            if (!wanted_.contains(key)) {
                result_.changes.push_back("removed " + describe(key));
            }
            if (name != nullptr) {
                warn_of_users(*name);
            }
            if (is_obstacle || names_an_obstacle(*entry)) {
                add(Operation::erase, *std::move(entry));
            } else {
                later.push_back(*std::move(entry));
            }
        }
        for (const StaticEntry& each : entries_) {
            put(each);
        }
        for (Entry& entry : later) {
            add(Operation::erase, std::move(entry));
        }
    }

private:
    bool is_static(const EntryKey& key) const { return owner_name(key) == static_owner; }
    const std::string& owner_name(const EntryKey& key) const {
        return owners_[tables_.claim_of(key)->owner].name;
    }

    /// Whether somebody has taken the entry over, and the operator has not touched its lines since.
    bool is_left_to_another(const EntryKey& key, const Entry& entry) const {
        const auto old = before_.find(key);
        return tables_.claim_of(key) != nullptr && !is_static(key) && old != before_.end() &&
               old->second->entry == entry;
    }

    /// The interfaces that move, those whose place another takes, and those that rest on these.
    void find_obstacles() {
        for (const StaticEntry& each : entries_) {
            const auto* wanted = std::get_if<Interface>(&each.entry);
            if (wanted == nullptr || is_left_to_another(wanted->name, each.entry)) {
                continue;
            }
            const auto* present = tables_.interfaces.find(wanted->name);
            if (present != nullptr &&
                (present->entry.bridge != wanted->bridge ||
                 identity_of(present->entry.link) != identity_of(wanted->link))) {
                obstacles_.insert(wanted->name);
            }
            const auto* holder = tables_.interfaces.holder_of(identity_of(wanted->link));
            if (holder != nullptr && holder != present && is_static(holder->entry.name)) {
                obstacles_.insert(holder->entry.name);
            }
        }
        // A VLAN may rest on a port of a bridge.
        for (std::size_t known = 0; std::exchange(known, obstacles_.size()) != obstacles_.size();) {
            for (const auto& [name, record] : tables_.interfaces.records()) {
                if (names_an_obstacle(record.entry)) {
                    obstacles_.insert(name);
                }
            }
        }
    }

    bool names_an_obstacle(const Entry& entry) const {
        bool found = false;
        for_each_reference(entry,
                           [&](const std::string& name) { found |= obstacles_.contains(name); });
        return found;
    }

    void warn_of_users(const std::string& interface) {
        std::map<std::string, std::size_t> users;
        for (const EntryKey& key : tables_.users_of(interface)) {
            if (const auto user = tables_.get(key);
                user && !is_attendant(*user) && !is_static(key)) {
                ++users[owner_name(key)];
            }
        }
        for (const auto& [owner, count] : users) {
            result_.warnings.push_back(fmt::format("{} is taken out of {} entr{} of {}",
                                                   describe(interface), count,
                                                   count == 1 ? "y" : "ies", quote(owner)));
        }
    }

    void put(const StaticEntry& wanted) {
        const EntryKey key = key_of(wanted.entry);
        const auto* name = std::get_if<std::string>(&key);
        const bool is_disturbed =
            names_an_obstacle(wanted.entry) || (name != nullptr && obstacles_.contains(*name));
        if (!is_disturbed && is_left_to_another(key, wanted.entry)) {
            result_.warnings.push_back(fmt::format("{}: {} now belongs to {}, and is left so",
                                                   wanted.origin, describe(key),
                                                   quote(owner_name(key))));
            return;
        }
        Entry entry = wanted.entry;
        if (auto* interface = std::get_if<Interface>(&entry);
            interface != nullptr && !is_disturbed) {
            keep_addresses_from_linux(*interface);
        }
        if (const auto present = tables_.get(key); !present) {
            result_.changes.push_back("added " + describe(key));
        } else if (!is_static(key)) {
            result_.changes.push_back(
                fmt::format("took {} over from {}", describe(key), quote(owner_name(key))));
        } else if (in_order(*present) != in_order(entry)) {
            result_.changes.push_back("changed " + describe(key));
        } else if (!is_disturbed) {
            return;
        }
        result_.origins_.emplace(key, wanted.origin);
        add(Operation::put, std::move(entry));
    }

    /// ramify-control copies into the entry the addresses that a DHCP client or an operator gives
    /// the twin. The file never had those, and has not taken them away.
    void keep_addresses_from_linux(Interface& interface) const {
        const auto* present = tables_.interfaces.find(interface.name);
        const auto old = before_.find(interface.name);
        if (present == nullptr || !present->twin || old == before_.end()) {
            return;
        }
        const auto& stated = std::get<Interface>(old->second->entry).addresses;
        for (const InterfaceAddress& each : present->entry.addresses) {
            if (std::ranges::count(stated, each) == 0 &&
                std::ranges::count(interface.addresses, each.address, &InterfaceAddress::address) ==
                    0) {
                interface.addresses.push_back(each);
            }
        }
    }

    void add(Operation operation, Entry entry) {
        result_.batch_.changes.push_back({{operation, std::move(entry)}});
    }

    StaticBatch& result_;
    const Tables& tables_;
    const Owners& owners_;
    std::span<const StaticEntry> entries_;
    EntriesByKey before_;
    EntriesByKey wanted_;
    std::set<std::string> obstacles_;
};

StaticBatch::StaticBatch(const Tables& tables, const Owners& owners,
                         std::span<const StaticEntry> before, std::span<const StaticEntry> wanted) {
    const auto owner = std::ranges::find(owners.all(), static_owner, &Owner::name);
    if (owner != owners.all().end()) {
        owner_ = static_cast<OwnerId>(owner - owners.all().begin());
        batch_.election_id = owner->election_id;
    }
    Builder(*this, tables, owners, before, wanted).build();
}

Result<> StaticBatch::rehearse(const Tables& tables, const Owners& owners,
                               const std::set<std::string>& new_ports) {
    constexpr std::size_t most_shown = 20;
    auto failures = find_failures(tables, owners, new_ports);
    if (!failures.empty() && failures.front().error.code == ErrorCode::full) {
        // There is no room for the old entries beside the new.
        std::ranges::stable_partition(batch_.changes, [](const Change& change) {
            return change.operation == Operation::erase;
        });
        failures = find_failures(tables, owners, new_ports);
    }
    std::vector<std::string> lines;
    for (const BatchOutcome::Failure& failure : failures | std::views::take(most_shown)) {
        lines.push_back(explain(failure));
    }
    return lines.empty() ? Result<>() : fail(ErrorCode::out_of_order, "{}", fmt::join(lines, "\n"));
}

std::string StaticBatch::explain(const BatchOutcome::Failure& failure) const {
    const auto origin = origins_.find(key_of(batch_.changes.at(failure.index).entry));
    return origin != origins_.end() ? fmt::format("{}: {}", origin->second, failure.error.message)
                                    : failure.error.message;
}

std::vector<BatchOutcome::Failure> StaticBatch::find_failures(
    const Tables& tables, const Owners& owners, const std::set<std::string>& new_ports) const {
    std::vector<BatchOutcome::Failure> failures;
    Admission admission(tables, owners, owner_, true);
    for (std::size_t i = 0; i < batch_.changes.size(); ++i) {
        const Change& change = batch_.changes[i];
        const EntryKey key = key_of(change.entry);
        const auto* interface = std::get_if<Interface>(&change.entry);
        Result<> passed;
        if (change.operation == Operation::erase) {
            passed = admission.check_erase(key);
        } else if (interface == nullptr || !is_on_any(*interface, new_ports)) {
            passed = admission.check_put(change.entry);
        }
        if (passed) {
            admission.assume(change);
        } else {
            failures.push_back({i, within(describe(key), std::move(passed)).error()});
        }
    }
    return failures;
}

}  // namespace ramify
