#pragma once

#include "controlplane/dvmrp/leaves.hpp"
#include "controlplane/dvmrp/received_prunes.hpp"

namespace ramify::control::dvmrp {

/// Asks routers upstream to stop traffic that nobody wants, and to resume it (sections 3.5.4 to
/// 3.6.5). A prune is remembered for as long as its receiver might hold it, and ends early only
/// by a graft, so that no member is ever left behind a forgotten one.
class SentPrunes {
public:
    struct Key {
        Group group;
        std::optional<Prefix> sources;  ///< As in ReceivedPrunes.
        Peer peer;

        auto operator<=>(const Key&) const = default;
    };
    struct State {
        State(Scheduler& scheduler, std::function<void()> on_timer)
            : timer(scheduler, std::move(on_timer)) {}

        Subject subject;
        Prefix route;
        bool grafting = false;
        unsigned repeats = 0;
        Time expiry;
        Time quiet_until;  ///< Traffic before then may have crossed the prune.
        Timer timer;       ///< For the next graft, or else for the end.
    };

    SentPrunes(Core& core, const Interfaces& interfaces, const RouteTable& routes,
               const ReceivedPrunes& received, const LeafHoldDown& leaves);

    /// Prunes the flow, or does so again if the last prune has had time to work.
    void prune(Flow flow);
    /// Grafts what is wanted again, or now comes from another neighbour.
    void review(const Scope& scope);
    void receive(const Neighbor& neighbor, const GraftAck& ack);
    /// The neighbour may have lost its prunes: repeat each as soon as traffic shows that.
    void doubt(Peer peer);
    /// Whether there were any.
    bool forget(Peer peer);

    bool covers(Flow flow) const;
    const std::map<Key, State>& all() const { return prunes_; }

private:
    std::optional<Key> choose(Flow flow, const Route& route, const Neighbor& upstream);
    Duration lifetime(const Key& key, const Neighbor& upstream);
    bool is_wanted(const Key& key, const Neighbor& upstream);
    const std::set<Peer>& served_by(const Neighbor& upstream);
    void review(const Key& key, bool is_one_of_many);
    void review_non_membership();
    void send_graft(const Key& key, State& state);
    void on_timer(const Key& key);
    void remove(Key key);
    std::vector<Key> keys_of(Peer peer) const;

    Core& core_;
    const Interfaces& interfaces_;
    const RouteTable& routes_;
    const ReceivedPrunes& received_;
    const LeafHoldDown& leaves_;

    std::map<Key, State> prunes_;
    std::set<std::pair<std::optional<Prefix>, Key>> by_sources_;
    std::set<std::pair<Peer, Key>> by_peer_;
    Time next_turn_;

    std::map<Peer, std::set<Peer>> served_;
    std::uint64_t served_revision_ = 0;
    Timer reviewing_;
};

}  // namespace ramify::control::dvmrp
