#pragma once

#include "controlplane/central/registry.hpp"
#include "controlplane/central/topology.hpp"

namespace ramify::control::central {

/// A gateway's dealings with other domains, through one root controller at a time (section 5.3).
/// What it has been told holds while it has none.
class Uplink {
public:
    static constexpr std::size_t most_questions = 4096;

    using Answered = std::function<void(Result<Answer>)>;

    Uplink(Context& context, Topology& topology, const Registry& registry, std::uint64_t term);

    void start();
    void receive(ToGateway message);
    void detached(std::string_view why);
    /// The border router may have changed.
    void review_border();

    /// Whether the group may have members in other domains.
    bool is_global(Group group) const;
    /// Whether it never leaves the domain.
    bool is_local(Group group) const;
    const Order* order(Group group) const;
    /// Keeps the tunnels of an earlier gateway until a root controller speaks. The group counts as
    /// restricted until then, to `hosts`.
    void adopt(Group group, const std::set<Address>& peers, const std::set<Address>& hosts);
    /// Tells the root controller whether the domain has members or senders.
    void report(Group group, bool wanted, bool admitted);
    /// The routers have the tunnels of this order.
    void report_tunnels(Group group, const std::vector<Order::Peer>& peers);

    /// For a restricted group of another domain. False until that has answered.
    bool admits(Group group, Address host);
    /// `done` is called later, also if no root controller answers.
    void ask(Question question, Answered done);

    /// A place in the settings' roots, if that one has been heard.
    std::optional<std::size_t> root() const {
        return is_heard_ ? std::optional(root_) : std::nullopt;
    }
    auto orders() const {
        return groups_ | std::views::values | std::views::transform(&Entry::order);
    }

    Signal<Group> changed;

private:
    struct Admission {
        bool is_granted = false;
        bool is_due = true;   ///< It is to be asked for, again.
        bool is_used = true;  ///< Since the last review.
    };
    struct Entry {
        Part part;
        Order order;
        bool is_ordered = false;
        std::map<Address, Admission> admissions;
    };
    struct Asker {
        Question question;
        Answered done;
        std::unique_ptr<Timer> patience;
    };

    Entry& entry_of(Group group);
    void set_part(Entry& entry, Part part);
    void follow(Order order);
    void answer(const Question& question);
    void finish(std::uint64_t id, Result<Answer> answer);
    void attach();
    void flush();
    void review_admissions();
    void tell_all();

    Context& context_;
    Topology& topology_;
    const Registry& registry_;
    std::map<Group, Entry> groups_;
    std::map<std::uint64_t, Asker> askers_;
    std::uint64_t last_question_;
    std::set<Group> unasked_;  ///< Some of their admissions are due, and found no room.

    std::size_t root_ = 0;
    bool is_attached_ = false;
    bool is_heard_ = false;
    ToRoot next_;
    std::set<Group> unsent_;
    Timer flushing_;
    Timer attaching_;
    Timer silence_;
    Timer reviewing_;
    Timer refreshing_;
};

}  // namespace ramify::control::central
