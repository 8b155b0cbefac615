#pragma once

#include <random>

#include "controlplane/core/members.hpp"
#include "controlplane/core/message.hpp"
#include "controlplane/core/mroute_table.hpp"

namespace ramify::control {

inline constexpr Counter diagnostics_refused{
    "diagnostics_refused",
    "An mrinfo or mtrace request is over 100 answers a second, or answer_diagnostics is off."};

/// A neighbouring router became usable, or stopped being so.
struct AdjacencyChange {
    ProtocolKind protocol{};
    const Link& link;
    Address neighbor;
    bool up = false;
};

/// What the protocols of one router share: its tables, and the time, the randomness and the
/// platform that are handed in. Nothing here or in a protocol is safe across threads.
class Core {
public:
    /// All three must outlive it.
    Core(const ControlConfig& settings, Scheduler& clock, Platform& outside, std::uint64_t seed);

    Time now() const { return scheduler.now(); }
    /// Evenly from `low` to `high`, both included.
    Duration random_time(Duration low, Duration high);
    std::uint32_t random_number() { return random_(); }
    bool is_pervasive(Group group) const;

    void send(const Link& link, const Envelope& envelope, Bytes body) {
        platform.send(link.name(), wrap(envelope, body));
    }
    /// Sends by the unicast table.
    void send_routed(const Envelope& envelope, Bytes body) {
        platform.send("", wrap(envelope, body));
    }

    /// Passes a domain's unicast route to the platform. Where several have one, the first wins.
    void install(DomainIndex domain, Operation operation, const UnicastRoute& route);

    /// Counts an ordinary event.
    static void count(const Link& link, const Counter& counter) { ++link.counters[counter]; }
    /// Counts something that was refused, and logs the first of its kind on that link.
    void refuse(const Link& link, const Counter& reason, Address sender);

    /// Whether mrinfo or mtrace may have an answer now. A forged request aims it at a third party,
    /// so the packets that `send_answer` sends have a limit.
    bool may_answer(const Link& link, Address asker);
    /// With no link, by the unicast table.
    void send_answer(const Envelope& envelope, Bytes body, const Link* link = nullptr);

    template <class... Args>
    void log(log::Level level, fmt::format_string<Args...> text, Args&&... args) {
        if (level >= config.log_level) {
            platform.log(level, fmt::format(text, std::forward<Args>(args)...));
        }
    }

    const ControlConfig& config;
    Scheduler& scheduler;
    Platform& platform;
    Recovery recovery;
    LinkTable links;
    MemberTable members;
    DomainTable domains;
    MrouteTable mroutes;
    Signal<const AdjacencyChange&> adjacency_changed;

private:
    std::map<std::pair<Prefix, DomainIndex>, UnicastRoute> unicast_routes_;
    std::mt19937 random_;
    Time answered_until_;
};

}  // namespace ramify::control
