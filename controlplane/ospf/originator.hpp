#pragma once

#include "controlplane/ospf/flooder.hpp"

namespace ramify::control::ospf {

/// What one of the router's LSAs should say.
struct Wish {
    std::uint8_t options = 0;
    Lsa::Body body;

    bool operator==(const Wish&) const = default;
};

/// By link state id.
using Wishes = std::map<Address, Wish>;

/// Keeps the router's own LSAs as they are wished: it numbers, paces, refreshes and flushes them
/// (RFC 2328 sections 12.1.6, 12.4 and 13.4). No call floods or signals before it returns.
class Originator {
public:
    Originator(Context& context, Flooder& flooder);

    /// None withdraws it. In an area that is not attached, a wish waits for `resume`.
    void wish(Domain& domain, LsaType type, Address id, std::optional<Wish> wish);
    /// Withdraws all others of that type.
    void wish_only(Domain& domain, LsaType type, Wishes wishes);
    /// The router has attached to an area, whose database is empty.
    void resume(const Domain& domain);
    /// The graceful restart is over, in which all wishes wait.
    void resume();

private:
    struct Place {
        std::optional<AreaId> area;
        LsaKey key;

        auto operator<=>(const Place&) const = default;
    };

    struct Own : Appointment {
        Domain* domain = nullptr;
        LsaKey key;
        std::optional<Wish> wish;
        /// What an earlier run said that this one may still learn, until the recovery ends.
        LsaPtr heirloom;
        std::int32_t sequence = reserved_sequence;  ///< The highest that is known.
        Time changeable = Time::min();              ///< MinLSInterval after the last instance.
        Time stale = Time::min();                   ///< When to refresh it.
        bool has_turn = false;                      ///< It is due when `group_lsa_rate` lets it go.
        bool was_originated = false;
        std::uint8_t contested = 0;  ///< Newer instances that have come since its last refresh.
    };

    Own& own(Domain& domain, const LsaKey& key);
    void change(Own& own, std::optional<Wish> wish);
    void reconsider(Own& own);
    void inherit(const Record& record, const Interface& interface);
    void disown(const Record& record);
    void drop_heirlooms();
    void act(Own& own);
    bool must_wait_for_room(Own& own);
    bool must_wait_for_turn(Own& own);
    void originate(Own& own, const Wish& wish, Record* held);

    Context& context_;
    Flooder& flooder_;
    std::map<Place, Own> owns_;
    Agenda<Own> agenda_;
    Time next_turn_ = Time::min();
    bool has_lacked_room_ = false;
};

}  // namespace ramify::control::ospf
