#pragma once

#include "controlplane/border/greeter.hpp"

namespace ramify::control::border {

/// Of the routers that see each other in both of two regions, the best forwards between them. If
/// either region falls apart, each piece has its own forwarder, and the other region joins them.
class Election {
public:
    explicit Election(Core& core);

    void receive(const Link& link, const Message& message) { greeter_.receive(link, message); }
    /// Holds all elections again, for a router that has working links in these domains.
    void review(const std::set<DomainIndex>& domains);

    /// None while the router is at no border.
    const std::optional<Candidate>& self() const { return self_; }
    /// The other candidates.
    const std::map<Region, std::vector<Candidate>>& seen() const { return seen_; }
    /// Whether it has lost between two components, and still forwards while their routes move.
    bool is_retiring(DomainIndex from, DomainIndex to) const;
    /// In which every router on a static link has said hello.
    Duration hearing_time() const { return core_.config.border.hello_interval * 5 / 4; }

private:
    void stand(const std::set<DomainIndex>& domains);
    void presume();
    void note_leads(const std::set<DomainIndex>& domains);
    bool is_awaited(const Candidate& candidate);
    void retire(DomainTable::Pair pair, const std::optional<Candidate>& rival);
    std::optional<Address> choose_id() const;

    Core& core_;
    Greeter greeter_;
    std::optional<Address> id_ = core_.config.border.id;
    std::optional<Candidate> self_;
    std::set<DomainIndex> standing_in_;
    std::map<Region, std::vector<Candidate>> seen_;
    /// The pairs that it has lost, the lower index first. The timer runs while it retires.
    std::map<DomainTable::Pair, Timer> lost_;
    std::set<DomainTable::Pair> led_;  ///< Those that it has ever forwarded between.

    std::optional<Time> since_;  ///< When it became a candidate.
    /// The better routers that it found on static links then. True until one shows in a component.
    std::map<Address, bool> awaited_;
    Timer awaiting_;
};

}  // namespace ramify::control::border
