#pragma once

#include <set>

#include "controlplane/central/context.hpp"
#include "controlplane/core/signal.hpp"

namespace ramify::control::central {

/// Keeps root controllers in loose synchrony (sections 3.3.3 and 5.4). Each writes only its own
/// share: the domains that attached to it, and the backbones that it manages. It holds a copy of
/// every other's, and reads them all as one.
class Replicas {
public:
    /// A place in the settings' peers.
    using RootIndex = std::size_t;
    static constexpr RootIndex self = ~RootIndex{0};

    struct Member {
        Domain domain;
        RootIndex root = self;
        std::optional<Time> detached;  ///< Since when nobody is known to hear its gateway.
        std::map<Group, Part> parts;
    };
    struct Managed {
        const Backbone* backbone = nullptr;
        RootIndex root = self;
    };
    using Parts = std::vector<std::pair<const Member*, const Part*>>;

    Replicas(const RootSettings& settings, Scheduler& scheduler, RootPlatform& platform,
             Journal& journal);

    /// Changes to the own share.
    Result<> set_domain(const Domain& domain);
    /// Has all of its parts go out with it. A domain that has moved would else seem to have none.
    void hurry(const std::string& domain);
    void detach(const std::string& domain);
    void set_part(const std::string& domain, Part part);
    /// With a version of 0, it gives the backbone up.
    void set_backbone(const Backbone& backbone);
    /// Sends the group's parts now, and not with the next exchange.
    void hurry(Group group);
    void relay(RootIndex peer, const Question& question);
    void relay(RootIndex peer, const Answer& answer);
    /// Takes all but the questions and answers.
    Result<> receive(const Exchange& message);

    /// Of each domain, the latest word.
    const std::map<std::string, const Member*>& domains() const { return chosen_; }
    const Member* find(const std::string& domain) const;
    const Member* own(const std::string& domain) const;
    Parts parts(Group group) const;
    Managed backbone(Group group) const;
    bool manages(Group group) const { return own_.backbones.contains(group); }
    /// Whether any other's share has a backbone for the group, which would count if the own went.
    bool has_copy(Group group) const {
        return std::ranges::any_of(
            peers_, [&](const Peer& peer) { return peer.share.backbones.contains(group); });
    }
    std::set<Group> groups() const;
    std::size_t own_parts() const { return own_parts_; }

    bool is_alive(RootIndex root) const { return root == self || peers_[root].is_alive; }
    const std::string& name_of(RootIndex root) const;
    /// The living root controller with the lowest name.
    RootIndex heir() const;
    /// How many periodic exchanges each peer has sent.
    std::vector<std::uint64_t> rounds() const;
    /// Whether each that lives, or may yet turn out to, has sent one since.
    bool has_exchanged_since(const std::vector<std::uint64_t>& before) const;

    Signal<Group> group_changed;
    Signal<> domains_changed;  ///< Or the root controllers that live.
    Signal<> exchanged;

private:
    struct Share {
        std::map<std::string, Member> domains;
        std::map<Group, Backbone> backbones;
    };
    struct Peer {
        Share share;
        bool is_alive = false;
        Time last_heard;
        std::optional<std::uint64_t> expected;  ///< None while it owes a dump.
        std::uint64_t rounds = 0;
        std::uint64_t sent = 0;
        bool needs_dump = true;
        bool must_ask = true;
        Exchange next;  ///< Its questions and answers.
    };

    bool is_overdue(const Peer& peer) const;
    bool take(RootIndex root, const Exchange::News& news, bool is_full);
    void take(Share& share, const Backbone& backbone) const;
    void choose();
    bool expire(Share& share);
    void run_round();
    void flush(bool is_periodic);
    Exchange dump() const;
    Exchange delta();

    const RootSettings& settings_;
    Scheduler& scheduler_;
    RootPlatform& platform_;
    Journal& journal_;
    Share own_;
    std::size_t own_parts_ = 0;
    std::vector<Peer> peers_;
    std::map<std::string, const Member*> chosen_;

    std::map<Group, std::set<std::string>> held_;
    std::map<std::string, std::set<Group>> due_;  ///< A domain with no group for its own sake.
    std::set<Group> due_backbones_;
    Time last_dump_;
    Timer flushing_;
    Timer exchanging_;
};

}  // namespace ramify::control::central
