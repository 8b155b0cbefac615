#include "controlplane/ospf/database.hpp"

namespace ramify::control::ospf {

Database::Database(Core& core)
    : core_(core),
      ageing_(core.scheduler, [this](Record& record) { expire(record); }),
      removals_(core.scheduler, [this](Record& record) { remove_if_done(record); }) {}

Domain& Database::area(AreaId id) {
    const auto [found, is_new] = areas.try_emplace(id);
    if (is_new) {
        found->second.area = id;
        found->second.is_stub = std::ranges::any_of(
            core_.config.ospf.areas, [&](const auto& each) { return each.id == id && each.stub; });
    }
    return found->second;
}

Domain* Database::domain_for(LsaType type, Domain& area) {
    if (type == LsaType::external || type == LsaType::opaque_as) {
        return area.is_stub ? nullptr : &externals;
    }
    return is_known(type) && type != LsaType::opaque_link ? &area : nullptr;
}

bool Database::has_room(LsaType type, std::size_t length, const Record* held) const {
    // The last sixteenth is for the topology, so that groups and externals cannot crowd it out.
    const auto share = [&](std::size_t limit) {
        return type <= LsaType::network ? limit : limit - (limit / 16);
    };
    const std::size_t most = core_.config.ospf.max_lsas;
    const std::size_t most_octets = 256 * std::max<std::size_t>(most, 4096);
    const std::size_t freed = held != nullptr ? held->lsa->octets.size() : 0;
    return (held != nullptr || size_ < share(most)) &&
           (length <= freed || octets_ + length - freed <= share(most_octets));
}

Record& Database::install(Domain& domain, LsaPtr lsa, std::chrono::seconds age) {
    const auto [found, is_new] = domain.records.try_emplace(lsa->header.key);
    Record& record = found->second;
    const bool was_live = !is_new && !record.flushed;
    const bool is_live = age < max_age;
    const bool differs = was_live != is_live || (is_live && !have_same_contents(*record.lsa, *lsa));

    size_ += is_new ? 1 : 0;
    octets_ = octets_ + lsa->octets.size() - (is_new ? 0 : record.lsa->octets.size());
    record.domain = &domain;
    record.lsa = std::move(lsa);
    record.born = core_.now() - age;
    record.replaceable = record.returnable = Time::min();
    record.flushed = !is_live;
    record.is_news = differs || (record.is_news && record.unacknowledged != 0);
    (is_live ? ageing_ : removals_).put(record, record.born + max_age);
    if (differs) {
        changed(domain, record.key(), is_live ? record.lsa.get() : nullptr);
    }
    return record;
}

void Database::age_prematurely(Record& record) {
    install(*record.domain, record.lsa, max_age);
}

void Database::clear(Domain& domain) {
    size_ -= domain.records.size();
    for (const auto& [key, record] : std::exchange(domain.records, {})) {
        octets_ -= record.lsa->octets.size();
        if (!record.flushed) {
            changed(domain, key, nullptr);
        }
    }
}

void Database::release(Record& record) {
    if (--record.unacknowledged == 0 && record.flushed) {
        removals_.put(record, record.born + max_age);
    }
}

void Database::count_exchanges(int change) {
    exchanges_ += change;
    removals_.postpone(has_exchanges() ? max_age : std::chrono::seconds());
}

void Database::expire(Record& record) {
    if (record.flushed) {
        remove(record);
    } else {
        age_prematurely(record);
        aged_out(record);
    }
}

void Database::remove_if_done(Record& record) {
    if (record.unacknowledged == 0) {
        remove(record);
    } else {
        ageing_.put(record, record.born + (2 * max_age));
    }
}

void Database::remove(Record& record) {
    removing(record);
    --size_;
    octets_ -= record.lsa->octets.size();
    record.domain->records.erase(LsaKey(record.key()));
}

}  // namespace ramify::control::ospf
