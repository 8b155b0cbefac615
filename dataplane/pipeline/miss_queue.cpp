#include "dataplane/pipeline/miss_queue.hpp"

#include "dataplane/pipeline/verdict.hpp"

namespace ramify {

MissQueue::MissQueue(const WorkerContext& context, Reporter& reporter)
    : context_(context),
      reporter_(reporter),
      slots_(capacity(context.config)),
      flows_(context.config.miss_flows),
      buckets_(std::bit_ceil(flows_.size())),
      free_slots_(slots_.begin(), slots_.end()),
      free_flows_(flows_.begin(), flows_.end()),
      by_key_({buckets_.data(), buckets_.size()}, context.tables.mroutes.flows().locator().hash),
      search_cursor_(flows_.size()) {}

MissQueue::~MissQueue() {
    while (!empty()) {
        give_up(by_age_.front(), DropReason::no_route);
    }
}

std::size_t MissQueue::capacity(const DataplaneConfig& config) {
    return (config.miss_flows * limits::held_for_sure) + limits::held_surplus;
}

void MissQueue::hold(const Packet& packet) {
    const FlowKey key = packet.key();
    const InterfaceState& input = *context_.tables.interfaces.by_id(packet.input);
    const auto known = by_key_.find(key.bits());
    if (known == by_key_.end() && !reporter_.miss(key, input)) {
        context_.drop(packet.buffer, input.id, DropReason::miss_rate_limit);
        return;
    }
    Pending& flow = known != by_key_.end() ? *known : add_flow(key);
    if (flow.packets.size() >= limits::held_for_sure) {
        if (surplus_left_ == 0 || flow.packets.size() == limits::held_per_flow) {
            context_.drop(packet.buffer, input.id, DropReason::miss_queue_full);
            return;
        }
        --surplus_left_;
    }
    Held& slot = free_slots_.front();
    free_slots_.pop_front();
    slot.packet = packet;
    slot.input_serial = input.serial;
    flow.packets.push_back(slot);
    context_.counters.held.add(1);
}

/// Takes out the packets that `selects(packet)` holds for, and calls `consume(packet, input)` for
/// those whose interface is still there. A flow ends with its last packet.
void MissQueue::take_out(Pending& flow, auto&& selects, auto&& consume) {
    const auto surplus_used = [&] {
        return std::max(flow.packets.size(), limits::held_for_sure) - limits::held_for_sure;
    };
    surplus_left_ += surplus_used();
    for (std::size_t left = flow.packets.size(); left > 0; --left) {
        Held& held = flow.packets.front();
        flow.packets.pop_front();
        if (!selects(held.packet)) {
            flow.packets.push_back(held);
            continue;
        }
        if (const auto* input =
                context_.tables.interfaces.same(held.packet.input, held.input_serial)) {
            consume(held.packet, *input);
        } else {
            context_.drop(held.packet.buffer, DropReason::no_interface);
        }
        free_slots_.push_front(held);
    }
    surplus_left_ -= surplus_used();
    context_.counters.held.set(slots_.size() - free_slots_.size());
    if (flow.packets.empty()) {
        list_of_source(flow).erase(SourceList::s_iterator_to(flow));
        by_key_.erase(by_key_.iterator_to(flow));
        free_flows_.splice(free_flows_.begin(), by_age_, by_age_.iterator_to(flow));
    }
}

MissQueue::Released MissQueue::release(FlowKey key) {
    const Action action = context_.tables.mroutes.match(key);
    const auto is_routed = [&](const Packet& packet) {
        return !is_miss(context_.tables, action, packet.input);
    };
    Released released;
    take_out(*by_key_.find(key.bits()), is_routed,
             [&](const Packet& packet, const InterfaceState& input) {
                 // The interface may have got a boundary or a filter meanwhile.
                 if (const Verdict barred = input.bars(key.flow().group)) {
                     context_.drop(packet.buffer, input.id, *barred);
                 } else {
                     released.push_back(packet);
                 }
             });
    return released;
}

void MissQueue::expire() {
    for (std::size_t i = 0; i < burst_size && !empty() && next_deadline() <= context_.now; ++i) {
        give_up(by_age_.front(), DropReason::no_route);
    }
}

boost::container::static_vector<FlowKey, burst_size> MissQueue::find_routed() {
    if (!is_searching()) {
        searched_ = context_.tables.version();
        search_cursor_ = 0;
    }
    boost::container::static_vector<FlowKey, burst_size> routed;
    for (std::size_t i = 0; i < burst_size && is_searching(); ++i) {
        if (const HeldList& packets = flows_[search_cursor_++].packets; !packets.empty()) {
            const FlowKey key = packets.front().packet.key();
            const Action action = context_.tables.mroutes.match(key);
            const auto waits = [&](const Held& held) {
                return is_miss(context_.tables, action, held.packet.input);
            };
            if (action && !std::all_of(packets.begin(), packets.end(), waits)) {
                routed.push_back(key);
            }
        }
    }
    return routed;
}

MissQueue::SourceList& MissQueue::list_of_source(const Pending& flow) {
    const auto source = static_cast<std::uint32_t>(flow.key);
    return by_source_[by_key_.hash_function()(source) % by_source_.size()];
}

MissQueue::Pending& MissQueue::add_flow(FlowKey key) {
    const auto consider = [&](SourceList& list) {
        greediest_ = list.size() >= greediest_->size() ? &list : greediest_;
    };
    if (free_flows_.empty()) {
        consider(list_of_source(by_age_.front()));
        give_up(greediest_->front(), DropReason::miss_queue_full);
    }
    Pending& flow = free_flows_.front();
    flow.key = key.bits();
    flow.deadline = context_.now + context_.config.miss_hold;
    by_age_.splice(by_age_.end(), free_flows_, free_flows_.begin());
    by_key_.insert(flow);
    list_of_source(flow).push_back(flow);
    consider(list_of_source(flow));
    return flow;
}

void MissQueue::give_up(Pending& flow, DropReason reason) {
    const auto every = [](const Packet&) { return true; };
    take_out(flow, every, [&](const Packet& packet, const InterfaceState& input) {
        context_.drop(packet.buffer, input.id, reason);
    });
}

}  // namespace ramify
