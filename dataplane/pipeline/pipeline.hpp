#pragma once

#include "dataplane/pipeline/brancher.hpp"
#include "dataplane/pipeline/bridger.hpp"
#include "dataplane/pipeline/classifier.hpp"
#include "dataplane/pipeline/miss_queue.hpp"
#include "dataplane/pipeline/originator.hpp"
#include "dataplane/pipeline/replicator.hpp"

namespace ramify {

/// One worker's forwarding path: receive, classify, look up, replicate, send. It takes no lock,
/// allocates nothing from the heap and never waits. It has no thread or clock of its own.
class Pipeline {
public:
    struct Input {
        Port* port;
        PortId id;
        QueueId queue;
    };

    Pipeline(const WorkerContext& context, Exchange& exchange, QueueLocks& locks);

    /// Between two polls: from now on it receives from these ports, and sends to them.
    void take_ports(std::span<Port* const> ports, QueueLocks& locks);

    static constexpr std::size_t buffers_per_port = 2 * burst_size;
    /// The buffers that one worker can have in hand, beyond those in the devices' rings.
    static std::size_t buffers_needed(const Config& config);

    /// Handles a burst from each of its queues. Afterwards it holds nothing from the tables.
    /// False if there was nothing to do.
    bool poll(Instant now);

    std::span<const Input> inputs() const { return inputs_; }
    /// When it next has work, if no packet comes and no table changes.
    std::optional<Instant> next_deadline() const;
    /// Whether it has reported anything since the last call.
    bool take_news() { return reporter_.take_news(); }

private:
    bool receive(const Input& input);
    void bridge_and_route(PortId device, std::span<rte_mbuf*> buffers);
    void route(const Burst& burst);
    void look_up(const Burst& burst, Runs& runs);
    void divide(const Burst& burst, Runs& runs);
    Action look_further(const Packet& packet);
    void forward(const Runs& runs);
    void police_and_replicate(const Run& run);
    void release_ahead_of(const Runs& runs);
    void release(FlowKey key);
    bool tend_misses();
    bool send_errands();

    WorkerContext context_;
    Exchange& exchange_;
    std::vector<Input> inputs_;
    Reporter reporter_;
    Transmitter transmitter_;
    Resolver resolver_;
    Emitter emitter_;
    Originator originator_;
    Transits transits_;
    Brancher brancher_;
    Reassembler reassembler_;
    Classifier classifier_;
    MissQueue misses_;
    Replicator replicator_;
    Bridger bridger_;
};

}  // namespace ramify
