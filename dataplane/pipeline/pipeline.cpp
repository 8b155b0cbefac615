#include "dataplane/pipeline/pipeline.hpp"

namespace ramify {

Pipeline::Pipeline(const WorkerContext& context, Exchange& exchange, QueueLocks& locks)
    : context_(context),
      exchange_(exchange),
      reporter_(context_, exchange),
      classifier_(context_, reporter_),
      misses_(context_, reporter_),
      transmitter_(context_, locks),
      replicator_(context_, transmitter_) {
    const auto ports = context.tables.interfaces.ports();
    for (std::size_t id = 0; id < ports.size(); ++id) {
        const std::vector<std::size_t>& pollers = ports[id]->info().rx_workers;
        for (std::size_t queue = 0; queue < pollers.size(); ++queue) {
            if (pollers[queue] == context.index) {
                inputs_.push_back(
                    {ports[id], static_cast<PortId>(id), static_cast<QueueId>(queue)});
            }
        }
    }
}

std::size_t Pipeline::buffers_needed(const Config& config) {
    return MissQueue::capacity(config.dataplane) + (2 * burst_size * (config.ports.size() + 1));
}

bool Pipeline::poll(Instant now) {
    context_.now = now;
    bool worked = !misses_.empty() && tend_misses();
    if (context_.index == 0 && !exchange_.outgoing.empty()) {
        worked |= send_outgoing();
    }
    for (const Input& input : inputs_) {
        worked |= receive(input);
    }
    transmitter_.flush();
    return worked;
}

std::optional<Instant> Pipeline::next_deadline() const {
    return misses_.empty() ? std::nullopt : std::optional(misses_.next_deadline());
}

bool Pipeline::receive(const Input& input) {
    std::array<rte_mbuf*, burst_size> buffers;
    const std::size_t count = input.port->receive(input.queue, buffers);
    if (count == 0) {
        return false;
    }
    context_.counters.polled.add(count);
    std::array<Packet, burst_size> packets;
    Runs runs;
    look_up(classifier_.classify(input.id, std::span(buffers).first(count), packets), runs);
    if (!misses_.is_current()) [[unlikely]] {
        release_ahead_of(runs);
    }
    forward(runs);
    return true;
}

/// Moves the packets that a route accepts to the front, lowers their TTL, and divides them into
/// runs.
void Pipeline::look_up(std::span<Packet> packets, Runs& runs) {
    constexpr unsigned without_options = 0x45;
    const FlowTable::Locator locate = context_.tables.mroutes.flows().locator();
    const TrafficCounter* const counters = &context_.counters.route(RouteId{});
    Packet* first = packets.data();
    Packet* next = first;
    Action current{};
    InterfaceId input{};
    std::uint32_t bytes = 0;
    std::uint16_t longest = 0;
    std::uint8_t lowest_ttl = 0xff;
    std::uint8_t first_bytes = 0;
    const auto end_run = [&] {
        if (next != first) {
            runs.push_back({{std::exchange(first, next), next},
                            current,
                            std::exchange(bytes, 0),
                            std::exchange(longest, 0),
                            std::exchange(lowest_ttl, 0xff),
                            std::exchange(first_bytes, 0) != without_options});
        }
    };
    for (Packet& slot : packets) {
        Packet packet = slot;
        const FlowKey key = packet.key();
        Action action = locate(key)->find(key);
        if (!action.has_input(packet.input)) [[unlikely]] {
            action = look_further(slot, action);
            if (!action) {
                continue;
            }
        }
        if (!action.forwards_like(current) || packet.input != input) {
            end_run();
            current = action;
            input = packet.input;
        }
        packet.route = action.route();
        rte_prefetch0(counters + index_of(packet.route));
        bytes += packet.length;
        longest = std::max(longest, packet.length);
        lowest_ttl = std::min(lowest_ttl, packet.ttl());
        first_bytes |= *packet.ip();
        packet.decrement_ttl();
        *next++ = packet;
    }
    end_run();
}

/// For all but an (S,G) route in its own bucket with the packet's interface as its input. Returns
/// no action once it has disposed of the packet.
Action Pipeline::look_further(const Packet& packet, Action exact) {
    const FlowKey key = packet.key();
    const Address source = key.flow().source;
    if (!source.is_host()) {  // No (S,G) route has such a source, so hits need no check.
        context_.drop(packet.buffer, packet.input, DropReason::martian_source);
        return {};
    }
    const Action action = exact ? exact : context_.tables.mroutes.match(key);
    if (!action) {
        misses_.hold(packet);
        return {};
    }
    if (const Verdict verdict = check_input(context_.tables, action, source, packet.input)) {
        context_.counters.wrong_input(action.route()).add(1);
        reporter_.wrong_input(key, packet.input);
        context_.drop(packet.buffer, packet.input, *verdict);
        return {};
    }
    return action;
}

void Pipeline::forward(const Runs& runs) {
    WorkerCounters& counters = context_.counters;
    for (const Run& run : runs) {
        replicator_.replicate(run);
    }
    // Last, when the counters have had time to reach the cache.
    for (const Run& run : runs) {
        for (const Packet& packet : run.packets) {
            counters.route(packet.route).add({1, packet.length});
        }
    }
}

/// A packet can find a new route before the search does. It must not overtake its flow.
void Pipeline::release_ahead_of(const Runs& runs) {
    for (const Run& run : runs) {
        for (const Packet& packet : run.packets) {
            if (misses_.holds(packet.key())) {
                release(packet.key());
            }
        }
    }
}

void Pipeline::release(FlowKey key) {
    MissQueue::Released released = misses_.release(key);
    for (std::size_t start = 0; start < released.size(); start += burst_size) {
        Runs runs;
        look_up({&released[start], std::min(burst_size, released.size() - start)}, runs);
        forward(runs);
    }
}

bool Pipeline::tend_misses() {
    if (!misses_.needs_search()) {
        misses_.expire();
        return false;
    }
    for (const FlowKey key : misses_.find_routed()) {
        if (misses_.holds(key)) {
            release(key);
        }
    }
    misses_.expire();
    return true;
}

bool Pipeline::send_outgoing() {
    return exchange_.outgoing.pop(burst_size, [&](const Attachment& place, Bytes frame) {
        const InterfaceState* output = context_.tables.interfaces.same(place.id, place.serial);
        if (output == nullptr) {
            context_.counters.drop(DropReason::no_interface);
        } else if (!output->port->link().up) {
            context_.counters.drop(output->id, DropReason::link_down);
        } else {
            transmitter_.send_frame(*output, {frame});
        }
    }) != 0;
}

}  // namespace ramify
