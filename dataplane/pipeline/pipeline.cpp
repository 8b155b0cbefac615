#include "dataplane/pipeline/pipeline.hpp"

namespace ramify {

Pipeline::Pipeline(const WorkerContext& context, Exchange& exchange, QueueLocks& locks)
    : context_(context),
      exchange_(exchange),
      reporter_(context_, exchange),
      transmitter_(context_),
      resolver_(context_, reporter_, transmitter_),
      emitter_(context_, resolver_),
      originator_(context_, transmitter_, emitter_),
      brancher_(context_, reporter_, resolver_, transmitter_, emitter_),
      reassembler_(context_),
      classifier_(context_, reporter_, reassembler_, transits_),
      misses_(context_, reporter_),
      replicator_(context_, reporter_, transmitter_, emitter_),
      bridger_(context_, reporter_, transmitter_) {
    transmitter_.connect(bridger_);
    take_ports(context.tables.interfaces.ports(), locks);
}

void Pipeline::take_ports(std::span<Port* const> ports, QueueLocks& locks) {
    transmitter_.take_ports(ports, locks);
    inputs_.clear();
    for (std::size_t id = 0; id < ports.size(); ++id) {
        const std::vector<std::size_t>& pollers = ports[id]->info().rx_workers;
        for (std::size_t queue = 0; queue < pollers.size(); ++queue) {
            if (pollers[queue] == context_.index) {
                inputs_.push_back(
                    {ports[id], static_cast<PortId>(id), static_cast<QueueId>(queue)});
            }
        }
    }
}

std::size_t Pipeline::buffers_needed(const Config& config) {
    return MissQueue::capacity(config.dataplane) + limits::held_for_neighbors +
           Adjacencies::most_frames + (buffers_per_port * (config.ports.size() + 2));
}

bool Pipeline::poll(Instant now) {
    context_.now = now;
    context_.captures = exchange_.captures.if_in_use();
    bool worked = !misses_.empty() && tend_misses();
    if (!resolver_.empty()) {
        resolver_.tend();
    }
    if (!reassembler_.empty()) {
        reassembler_.expire();
    }
    if (context_.index == 0) {
        worked |= send_errands();
    }
    for (const Input& input : inputs_) {
        worked |= receive(input);
    }
    transmitter_.flush();
    return worked;
}

std::optional<Instant> Pipeline::next_deadline() const {
    const auto deadline_of = [](const auto& stage) {
        return stage.empty() ? Instant::max() : stage.next_deadline();
    };
    const Instant next =
        std::min({deadline_of(misses_), deadline_of(resolver_), deadline_of(reassembler_)});
    return next != Instant::max() ? std::optional(next) : std::nullopt;
}

bool Pipeline::receive(const Input& input) {
    std::array<rte_mbuf*, burst_size> buffers;
    const std::size_t count = input.port->receive(input.queue, buffers);
    if (count == 0) {
        return false;
    }
    context_.counters.polled.add(count);
    if (context_.is_tapped()) [[unlikely]] {
        tap::received(context_, input.id, std::span(buffers).first(count));
    }
    if (context_.tables.bridges.is_on(input.id)) [[unlikely]] {
        bridge_and_route(input.id, std::span(buffers).first(count));
        return true;
    }
    std::array<Packet, burst_size> packets;
    route(classifier_.classify(input.id, std::span(buffers).first(count), packets));
    return true;
}

/// For a device with a bridge's port on it. Its other VLANs may be routed.
[[gnu::noinline]] void Pipeline::bridge_and_route(PortId device, std::span<rte_mbuf*> buffers) {
    std::array<Packet, burst_size> packets;
    Bridger::Raised raised;
    if (const auto others = bridger_.receive(device, buffers, raised); !others.empty()) {
        route(classifier_.classify(device, others, packets));
    }
    for (std::size_t start = 0, end = 0; start < raised.buffers.size(); start = end) {
        const InterfaceId bridge = raised.bridges[start];
        while (end < raised.buffers.size() && raised.bridges[end] == bridge) {
            ++end;
        }
        const InterfaceState& input = *context_.tables.interfaces.by_id(bridge);
        const std::span<rte_mbuf* const> frames(&raised.buffers[start], end - start);
        if (context_.is_tapped()) [[unlikely]] {
            tap::received(context_, input, frames);
        }
        route(classifier_.classify(input, frames, packets));
    }
}

inline void Pipeline::route(const Burst& burst) {
    Runs runs;
    look_up(burst, runs);
    if (!misses_.is_current()) [[unlikely]] {
        release_ahead_of(runs);
    }
    forward(runs);
    if (!transits_.empty()) {
        brancher_.forward(transits_.take());
    }
}

/// Finds the packets' routes, and divides those that are accepted into runs.
void Pipeline::look_up(const Burst& burst, Runs& runs) {
    const TrafficCounter* const counters = &context_.counters.route(RouteId{});
    ActionMix mix;
    for (Packet& packet : burst.packets) {
        const Action action = packet.bucket->find(packet.key());
        rte_prefetch0(counters + index_of(action.route()));
        packet.action = action;
        mix.add(action);
    }
    if (burst.is_uniform && mix.forward_alike() &&
        burst.packets.front().action.has_input(burst.packets.front().input)) {
        runs.push_back({burst.packets, burst.bytes, burst.extremes});
    } else {
        divide(burst, runs);
    }
}

void Pipeline::divide(const Burst& burst, Runs& runs) {
    Packet* first = burst.packets.data();
    Packet* next = first;
    std::uint32_t bytes = 0;
    const auto end_run = [&] {
        runs.push_back({{first, next}, std::exchange(bytes, 0), burst.extremes});
        first = next;
    };
    for (Packet& packet : burst.packets) {
        if (!packet.action.has_input(packet.input)) {
            packet.action = look_further(packet);
            if (!packet.action) {
                continue;
            }
        }
        if (next != first &&
            (packet.input != first->input || !packet.action.forwards_like(first->action))) {
            end_run();
        }
        bytes += packet.length;
        if (next != &packet) {
            *next = packet;
        }
        ++next;
    }
    if (next != first) {
        end_run();
    }
}

/// For all but an (S,G) route in its own bucket with the packet's interface as its input. Returns
/// no action once it has disposed of the packet.
Action Pipeline::look_further(const Packet& packet) {
    const FlowKey key = packet.key();
    const Address source = key.flow().source;
    if (!source.is_routable_source()) {  // No (S,G) route has such a source, so hits need no check.
        context_.drop(packet.buffer, packet.input, DropReason::martian_source);
        return {};
    }
    const Action action = packet.action ? packet.action : context_.tables.mroutes.match(key);
    if (!action) {
        misses_.hold(packet);
        return {};
    }
    Verdict verdict = check_input(context_.tables, action, source, packet.input);
    if (!verdict) {
        verdict = check_station(context_.tables, action, packet.station());
    }
    if (verdict && is_miss(context_.tables, action, packet.input)) {
        misses_.hold(packet);
        return {};
    }
    if (verdict) {
        context_.counters.wrong_input(action.route()).add(1);
        reporter_.wrong_input(key, packet.input);
        context_.drop(packet.buffer, packet.input, *verdict);
        return {};
    }
    return action;
}

void Pipeline::forward(const Runs& runs) {
    TrafficCounter* const counters = &context_.counters.route(RouteId{});
    for (const Run& run : runs) {
        for (const Packet& packet : run.packets) {
            counters[index_of(packet.action.route())].add({1, packet.length});
            decrement_ttl(packet.ip());
        }
    }
    for (const Run& run : runs) {
        if (context_.tables.mroutes.traits(run.packets.front().action).policed) [[unlikely]] {
            police_and_replicate(run);
        } else {
            replicator_.replicate(run);
        }
    }
}

/// The packets may be of several routes, each with its own bucket. Those that pass stay one run.
[[gnu::noinline]] void Pipeline::police_and_replicate(const Run& run) {
    boost::container::static_vector<Packet, burst_size> passed;
    std::uint32_t bytes = 0;
    for (const Packet& packet : run.packets) {
        const RouteId route = packet.action.route();
        TokenBucket* bucket = context_.tables.mroutes.policers().find(route);
        if (bucket == nullptr || bucket->admit(context_.now, packet.length)) {
            passed.push_back(packet);
            bytes += packet.length;
        } else {
            context_.counters.policed(route).add(1);
            context_.drop(packet.buffer, packet.input, DropReason::policed);
        }
    }
    if (!passed.empty()) {
        replicator_.replicate({{passed.data(), passed.size()}, bytes, run.extremes});
    }
}

/// A packet can find a new route before the search does. It must not overtake its flow.
void Pipeline::release_ahead_of(const Runs& runs) {
    // Some of a flow's packets may go on waiting, and once a burst is enough to look at them.
    boost::container::static_vector<std::uint64_t, burst_size> seen;
    for (const Run& run : runs) {
        for (const Packet& packet : run.packets) {
            const FlowKey key = packet.key();
            if (misses_.holds(key) && std::ranges::count(seen, key.bits()) == 0) {
                seen.push_back(key.bits());
                release(key);
            }
        }
    }
}

void Pipeline::release(FlowKey key) {
    MissQueue::Released released = misses_.release(key);
    for (Packet& packet : released) {
        packet.bucket = context_.tables.mroutes.flows().locator().prefetch(key);
    }
    for (std::size_t start = 0; start < released.size(); start += burst_size) {
        Runs runs;
        look_up({{&released[start], std::min(burst_size, released.size() - start)}}, runs);
        forward(runs);
    }
}

bool Pipeline::tend_misses() {
    const bool searching = misses_.needs_search();
    if (searching) {
        for (const FlowKey key : misses_.find_routed()) {
            if (misses_.holds(key)) {
                release(key);
            }
        }
    }
    misses_.expire();
    return searching;
}

bool Pipeline::send_errands() {
    bool worked = false;
    for (RecordRing<Errand>* ring : {&exchange_.from_api, &exchange_.from_host}) {
        if (!ring->empty()) {
            originator_.send_from(*ring);
            worked = true;
        }
    }
    return worked;
}

}  // namespace ramify
