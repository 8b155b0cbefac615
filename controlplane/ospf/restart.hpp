#pragma once

#include <set>

#include "controlplane/ospf/flooder.hpp"

namespace ramify::control::ospf {

/// The router's own graceful restart (RFC 3623 section 2). While it lasts, `is_restarting` in the
/// context keeps the LSAs and the routes of the earlier run as they are.
class Restart {
public:
    Restart(Context& context, Interfaces& interfaces, Flooder& flooder);

    /// Comes before any interface is up. It does nothing unless an earlier run's routes are in use.
    void begin();
    /// Whether the neighbours are to expect the router back when it stops.
    bool is_planned() const;
    RestartStatus status() const;

    /// It is time to calculate routes and to originate LSAs again.
    Signal<> ended;

private:
    /// How the network compares with the LSAs of the earlier run.
    struct Verdict {
        enum class Kind : std::uint8_t { restored, pending, changed };

        Kind kind{};
        std::string detail;

        void add(Verdict other) {
            if (other.kind > kind) {
                *this = std::move(other);
            }
        }
    };
    /// The interfaces of one area that talk, by their addresses. Tunnels can share one.
    using Ends = std::multimap<Address, const Interface*>;

    void review();
    Verdict judge(Domain& area) const;
    Verdict judge_unheard(const Ends& ends) const;
    Verdict judge_line(Domain& area, const Ends& ends, const RouterLink& link,
                       std::size_t parallel) const;
    Verdict judge_network(Domain& area, const Interface& interface, Address dr) const;
    Verdict await(const Interface& interface, const Neighbor* neighbor, Address name) const;
    void end(RestartState outcome, std::string detail);
    void flush_own(Interface& interface, const LsaKey& key);
    void outlast_elections();

    Context& context_;
    Interfaces& interfaces_;
    Flooder& flooder_;
    RestartState state_ = RestartState::none;
    std::string detail_;
    Time since_;
    bool was_restored_ = false;         ///< At the last review.
    std::set<const Domain*> restored_;  ///< The areas that were.
    bool missed_change_ = false;        ///< In one of them.
    Timer reviewing_;
    Timer outlasting_;
};

}  // namespace ramify::control::ospf
