#pragma once

#include "controlplane/core/core.hpp"
#include "controlplane/mtrace/packet.hpp"

namespace ramify::control::mtrace {

class Responder;

struct Query {
    Address source;
    std::optional<Group> group;
    std::optional<Address> receiver;  ///< On one of this router's links. None for the router.
    std::uint8_t max_hops = 32;
    Duration timeout = std::chrono::seconds(3);  ///< For each attempt.
};

struct Trace {
    std::vector<Hop> hops;  ///< This router first.
    bool reached_source = false;
    bool timed_out = false;  ///< The router after the last hop did not answer.
};

/// Traces the way from this router back to a source. If the whole way gives no answer, it goes hop
/// by hop to find the router that is silent.
class Tracer {
public:
    static constexpr std::size_t most_traces = 64;

    Tracer(Core& core, Responder& responder);

    /// Unless it fails, it calls `done` once, later.
    Result<> start(const Query& query, std::function<void(Trace)> done);

private:
    struct Attempt;

    void ask(const std::shared_ptr<Attempt>& attempt, std::uint8_t hops);
    void receive(const Packet& response);
    void give_up(std::uint32_t id);

    Core& core_;
    Responder& responder_;
    std::map<std::uint32_t, std::shared_ptr<Attempt>> attempts_;
};

}  // namespace ramify::control::mtrace
