#pragma once

#include <map>
#include <ranges>

#include "controlplane/reunite/cookies.hpp"

namespace ramify::control::reunite {

/// Where packets to some address leave a node.
struct Way {
    std::uint32_t link = 0;
    Address next_hop;

    bool operator==(const Way&) const = default;
};

/// The receivers that have joined a group at one node, be it the root or a router. Each stops being
/// alive TO1 after its last JOIN, and is removed TO2 after that (section 4.3).
class ReceiverList {
public:
    /// How long a receiver is believed before it is challenged again. Whoever has seen its token
    /// can keep its stream going for no longer.
    static constexpr std::chrono::seconds proof_lifetime{120};

    struct Member {
        Member(Scheduler& scheduler, std::function<void()> expire)
            : timer(scheduler, std::move(expire)) {}

        Token token{};
        Time proven;
        Admission admission = Admission::chosen;
        bool alive = true;
        bool loops = false;  ///< Its copies came back, so it gets none, and cannot be refreshed.
        std::uint64_t rank = 0;  ///< Lower for one that has been alive for longer.
        Way way;
        std::optional<Address> source;  ///< Of its copies, if that is not the root.
        Duration to2{};
        Timer timer;
    };

    enum class Change : std::uint8_t { died, removed };
    /// Called when a timer has changed the list. It may destroy the list.
    using Observer = std::function<void(Endpoint receiver, Change change)>;

    ReceiverList(Scheduler& scheduler, Observer observer)
        : scheduler_(scheduler), observer_(std::move(observer)) {}

    /// Lists a receiver that has answered a challenge, or renews its proof.
    Member& admit(Endpoint receiver, Token token, Admission admission, const Timers& timers);
    /// Keeps a member alive. True if it was not.
    bool refresh(Member& member, const Timers& timers);
    /// Ends a member's life now, and removes it within `time`.
    static void retire(Member& member, Duration time);
    void remove(Endpoint receiver) { members_.erase(receiver); }

    Member* find(Endpoint receiver);
    /// The member that `applicant` is, if it has its token.
    Member* recognise(const Applicant& applicant);
    /// Whether its endpoint is listed with another token: its program has started again. It gets
    /// the old one's packets, so in REUNITE II it must be taken here before those end.
    bool is_back(const Applicant& applicant) const {
        const auto found = members_.find(applicant.receiver);
        return found != members_.end() && found->second.token != applicant.token;
    }
    bool loops(Endpoint receiver) const {
        const auto found = members_.find(receiver);
        return found != members_.end() && found->second.loops;
    }
    bool needs_proof(const Member& member) const {
        return scheduler_.now() - member.proven > proof_lifetime;
    }
    /// A forced member looks for a better place again whenever its proof is due.
    Admission admission_of(const Applicant& applicant) const;
    /// The members on one host.
    auto on(Address host) const {
        return std::ranges::subrange(members_.lower_bound({host, 0}),
                                     members_.upper_bound({host, 0xffff})) |
               std::views::values;
    }

    /// For REUNITE II: a living member whose packets go the same `way`, so that `receiver` could
    /// branch off further down. It is one that came earlier, or two might each wait for the other.
    std::optional<Endpoint> companion_of(Endpoint receiver, Way way) const;

    const std::map<Endpoint, Member>& members() const { return members_; }
    std::size_t size() const { return members_.size(); }
    bool empty() const { return members_.empty(); }

private:
    void expire(Endpoint receiver);

    Scheduler& scheduler_;
    Observer observer_;
    std::map<Endpoint, Member> members_;
    std::uint64_t last_rank_ = 0;
};

}  // namespace ramify::control::reunite
