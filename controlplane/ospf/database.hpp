#pragma once

#include "controlplane/core/core.hpp"
#include "controlplane/ospf/agenda.hpp"
#include "controlplane/ospf/lsa_wire.hpp"

namespace ramify::control::ospf {

/// An instance as it ages in this router.
struct AgedLsa {
    LsaPtr lsa;
    Time born;

    std::chrono::seconds age(Time now) const {
        return std::min(std::chrono::floor<std::chrono::seconds>(now - born), max_age);
    }
    LsaHeader header(Time now) const {
        LsaHeader aged = lsa->header;
        aged.age = age(now).count();
        return aged;
    }
    const LsaKey& key() const { return lsa->header.key; }
};

struct Domain;

struct Record : Appointment, AgedLsa {
    Domain* domain = nullptr;
    Time replaceable = Time::min();    ///< MinLSArrival after flooding brought it.
    Time returnable = Time::min();     ///< When it may next answer an older instance.
    std::uint32_t unacknowledged = 0;  ///< The retransmission lists that it is on.
    bool flushed = false;              ///< It has reached MaxAge.
    bool is_news = false;  ///< Its contents changed, with this or with an unacknowledged instance.
};

/// The LSAs that are flooded together: those of one link or one area, or the external ones.
struct Domain {
    std::optional<AreaId> area;
    bool is_stub = false;
    bool is_attached = false;  ///< The router has a working interface there.
    std::map<LsaKey, Record> records;

    Record* find(const LsaKey& key) {
        const auto found = records.find(key);
        return found != records.end() ? &found->second : nullptr;
    }
    /// What the router says there, in packets and LSAs.
    std::uint8_t options() const { return option::multicast | (is_stub ? 0 : option::external); }
};

/// The link state database, and its ageing (RFC 2328 sections 12.2, 13.2 and 14).
///
/// A flushed LSA waits for acknowledgments and for the end of all exchanges, but at most for
/// MaxAge, by when every copy has aged out. A neighbour that is stuck, as with a wrong MTU, would
/// otherwise make the database grow for ever.
class Database {
public:
    explicit Database(Core& core);

    /// It stays at its place for good.
    Domain& area(AreaId id);
    /// Where an LSA belongs that is heard in `area`. Null if it has no place there, or is for one
    /// link.
    Domain* domain_for(LsaType type, Domain& area);

    std::size_t size() const { return size_; }
    /// For an LSA of this length, in the place of `held` if that is not null.
    bool has_room(LsaType type, std::size_t length, const Record* held) const;

    /// These two leave the flooding to the caller.
    Record& install(Domain& domain, LsaPtr lsa, std::chrono::seconds age);
    void age_prematurely(Record& record);
    /// Forgets the LSAs of an area or a link. None may be on a retransmission list.
    void clear(Domain& domain);

    /// A retransmission list has let go of it.
    void release(Record& record);
    /// Counts the neighbours in the states Exchange and Loading, which keep flushed LSAs here.
    void count_exchanges(int change);
    bool has_exchanges() const { return exchanges_ != 0; }

    std::map<AreaId, Domain> areas;
    Domain externals{.is_attached = true};

    /// What an LSA says has changed. Null if it says nothing any more.
    Signal<const Domain&, const LsaKey&, const Lsa*> changed;
    Signal<Record&> aged_out;
    /// A flushed LSA is about to go, and all lists must let go of it.
    Signal<const Record&> removing;

private:
    void expire(Record& record);
    void remove_if_done(Record& record);
    void remove(Record& record);

    Core& core_;
    Agenda<Record> ageing_;
    Agenda<Record> removals_;
    std::size_t size_ = 0;
    std::size_t octets_ = 0;
    int exchanges_ = 0;
};

}  // namespace ramify::control::ospf
