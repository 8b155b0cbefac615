#pragma once

#include "controlplane/sim/central/gatehouse.hpp"
#include "controlplane/sim/scenario.hpp"

namespace ramify::sim {

/// How a scenario is run and judged. docs/simulator.md explains the fields as options.
struct Rules {
    Algorithm algorithm = Algorithm::rpm;
    std::size_t pervasive = 0;  ///< How many of the groups.
    double loss = 0;            ///< While events happen.
    /// None for prunes that outlast the trial, so that no link has an excuse to carry a packet.
    std::optional<Duration> prune_lifetime;
    Duration interval = std::chrono::seconds(5);
    Duration steady = std::chrono::minutes(5);
    Duration settle_limit = std::chrono::minutes(30);
    bool searches = false;  ///< Whether each stream makes one whenever the network has settled.
};

/// One packet of each stream that is sending, added up.
struct Sample {
    std::size_t packets = 0;
    std::size_t carried = 0;  ///< Copies on links, the source's own included.
    std::size_t members = 0;  ///< That should get it.
    std::size_t copies = 0;   ///< That members got.
    std::size_t out_of_reach = 0;
    std::size_t cut_off = 0;

    Sample& operator+=(const Sample& other);
};

/// An expanding-ring search: a stream's packets with the TTLs 1, 2 and so on. It goes on past the
/// nearest member to the furthest, so that every threshold is checked.
struct Search {
    Stream stream;
    std::vector<Sample> rings;
    std::uint8_t ttl = 0;       ///< The first that reached a member, or 0.
    std::vector<Host> nearest;  ///< Those that it reached.
    std::size_t in_vain = 0;    ///< Copies that routers sent of the packets before it.
};

/// The network once it has settled.
struct Round {
    Duration settled_after{};  ///< From the last event. Zero if no packet went wrong.
    Sample sample;
    State state;
    std::vector<Search> searches;
};

struct Failure {
    std::string summary;
    std::vector<std::string> faults;
};

struct TrialResult {
    std::uint64_t seed = 0;
    std::size_t routers = 0;
    std::size_t links = 0;
    Sample first;               ///< Of the streams' first packets.
    std::vector<Round> rounds;  ///< The first is the start, which has no events.
    FrameCounts frames{};
    std::uint64_t gateway_messages = 0;  ///< To and from its routers, but for those of probes.
    std::size_t most_copies = 0;         ///< Of one packet on one link, settled or not.
    Duration time{};
    std::optional<Failure> failure;  ///< It ends the trial.
};

/// Plays a scenario, and holds every packet to the oracle.
class Trial {
public:
    /// Before the first packet. Routes cross 31 hops in half of it.
    static constexpr std::chrono::seconds warm_up{400};

    Trial(Scenario scenario, const Rules& rules, std::uint64_t seed);

    /// Call it once.
    TrialResult run();
    /// Sends one more packet.
    Journey follow(const Stream& stream);

    Network& network() { return network_; }

private:
    using Expectations = std::map<Stream, Expectation>;
    using Samples = std::map<Stream, Sample>;
    using Verdict = std::expected<Samples, Failure>;

    std::expected<void, Failure> run_rounds();
    void play(const std::vector<Event>& events);
    std::expected<void, Failure> settle();
    std::expected<std::vector<Search>, Failure> search(Pruning pruning);
    /// None under a gateway, whose packets are judged by the way that they took.
    Expectations expectations(Pruning pruning, std::uint8_t ttl = initial_ttl) const;
    std::map<Stream, Journey> send_packets(std::uint8_t ttl = initial_ttl);
    Verdict probe(const Expectations& expected, std::uint8_t ttl = initial_ttl);
    Ruling rule_on(const Expectations& expected, const Stream& stream,
                   const Journey& journey) const;

    Scenario scenario_;
    Rules rules_;
    Network network_;
    std::optional<central::Gatehouse> gatehouse_;
    std::map<Stream, control::Time> last_sent_;
    control::Time last_event_;
    TrialResult result_;
};

}  // namespace ramify::sim
