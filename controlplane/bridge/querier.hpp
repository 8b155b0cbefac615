#pragma once

#include <optional>

#include "controlplane/bridge/context.hpp"
#include "controlplane/core/signal.hpp"
#include "controlplane/igmp/timing.hpp"

namespace ramify::control::bridge {

/// Who asks the LAN for its members: another station, the bridge's own router, the bridge itself,
/// or nobody.
class Querier {
public:
    struct Station {
        Address address;
        MacAddress mac;
        unsigned version = 3;
        igmp::Timing timing;
        bool is_local = false;  ///< The bridge, or its own router.
    };

    explicit Querier(const Context& context);

    /// Takes a general query.
    void hear(const Message& message, const igmp::Query& query, bool is_own_router);

    /// Asks all ports out of turn. In place of another station it asks from 0.0.0.0 (RFC 4541
    /// section 2.1.1), which does not count as `asked`.
    void ask_all(const std::function<bool(const Port&)>& has_router = {});
    /// Asks the hosts on a port that has just come up.
    void ask(const Port& port) const;
    /// Sends a last-member query, which has only its group, sources and S flag filled in.
    void ask(const Port& port, igmp::Query query) const;

    /// Null if there is none.
    const Station* elected() const;
    bool is_elected() const { return querying_.running(); }
    /// The querier's, or else those of the settings.
    const igmp::Timing& timing() const { return rival_ ? rival_->timing : own_.timing; }

    /// The querier has asked all members, who will have answered after this time.
    Signal<Duration> asked;
    /// There is another querier now, or none.
    Signal<> replaced;

private:
    bool takes_over(const Station& station) const;
    void lose_rival();
    void query_periodically();
    void send(const Port& port, igmp::Query query) const;

    const Context& context_;
    Station own_;
    std::optional<Station> rival_;
    unsigned startup_queries_ = 0;  ///< That are yet to be sent.
    Timer querying_;
    Timer rival_ageing_;
};

}  // namespace ramify::control::bridge
