#include "dataplane/pipeline/reporter.hpp"

namespace ramify {
namespace {

using namespace std::chrono_literals;

constexpr std::size_t hashed_limiters = 4096;
constexpr std::uint64_t spread = 0x9e37'79b9'7f4a'7c15;

}  // namespace

Reporter::Reporter(const WorkerContext& context, Exchange& exchange)
    : context_(context),
      exchange_(exchange),
      mailbox_(exchange.mailboxes[context.index]),
      hash_(context.tables.mroutes.flows().locator().hash),
      by_interface_(limits::interfaces, Access::sparse),
      misses_by_source_(hashed_limiters, Access::sparse),
      unwanted_told_(hash_) {}

void Reporter::punt(rte_mbuf* buffer, const InterfaceState& input, PuntClass punt,
                    DropReason unheard) {
    if (const auto refusal = hand_over(bytes_of(buffer), input, punt, unheard)) {
        context_.count_drop(buffer, input.id, *refusal);
    }
    rte_pktmbuf_free(buffer);
}

bool Reporter::try_punt(rte_mbuf* buffer, const InterfaceState& input, PuntClass punt) {
    if (hand_over(bytes_of(buffer), input, punt, DropReason::no_subscriber)) {
        return false;
    }
    rte_pktmbuf_free(buffer);
    return true;
}

void Reporter::undeliverable(rte_mbuf* buffer, const InterfaceState& input) {
    hand_over(bytes_of(buffer), input, PuntClass::undeliverable, DropReason::no_subscriber);
    rte_pktmbuf_free(buffer);
}

std::optional<DropReason> Reporter::hand_over(Bytes frame, const InterfaceState& input,
                                              PuntClass punt, DropReason unheard) {
    const Topic topic = topic_of(punt);
    if (!exchange_.wants(topic) && !(input.has_twin && is_for_twin(topic))) {
        return unheard;
    }
    if (!admit(by_interface_[index_of(input.id)].punts[index_of(punt)],
               context_.config.punt_rate)) {
        return DropReason::punt_rate_limit;
    }
    return post(topic, {input.name}, frame) ? std::nullopt
                                            : std::optional(DropReason::punt_queue_full);
}

bool Reporter::miss(FlowKey key, const InterfaceState& input) {
    // One source gets half of its interface's rate, so that its flood leaves room for the others.
    const Flow flow = key.flow();
    const std::uint32_t rate = context_.config.miss_rate;
    if (!admit(misses_by_source_[hash_(flow.source.bits()) % hashed_limiters], rate / 2) ||
        !admit(by_interface_[index_of(input.id)].misses, rate)) {
        return false;
    }
    if (exchange_.wants(Topic::miss)) {
        post(Topic::miss, {input.name, flow});
    }
    return true;
}

bool Reporter::new_neighbor(const InterfaceState& output, Address neighbor) {
    if (!admit(by_interface_[index_of(output.id)].neighbors, context_.config.miss_rate)) {
        return false;
    }
    neighbor_wanted(output, neighbor);
    return true;
}

void Reporter::wrong_input(FlowKey key, InterfaceId input) {
    if (!exchange_.wants(Topic::wrong_input)) {
        return;
    }
    const auto second = std::chrono::floor<std::chrono::seconds>(context_.now.time_since_epoch());
    if (std::exchange(wrong_inputs_second_, second) != second) {
        wrong_inputs_told_.reset();
    }
    // Flows that share a bit in this second do not in the next.
    const std::uint64_t salted =
        key.bits() + (hash_(second.count() << 12U | index_of(input)) * spread);
    if (auto told = wrong_inputs_told_[hash_(salted) % wrong_inputs_told_.size()]; !told) {
        told = true;
        post(Topic::wrong_input, {context_.tables.interfaces.by_id(input)->name, key.flow()});
    }
}

void Reporter::unwanted(FlowKey key, InterfaceId input) {
    if (!exchange_.wants(Topic::unwanted)) {
        return;
    }
    unwanted_told_.once_a_second(key, context_.now, [&] {
        if (!admit(by_interface_[index_of(input)].unwanted, context_.config.miss_rate)) {
            return false;
        }
        post(Topic::unwanted, {context_.tables.interfaces.by_id(input)->name, key.flow()});
        return true;
    });
}

void Reporter::neighbor_wanted(const InterfaceState& output, Address neighbor) {
    if (exchange_.wants(Topic::neighbor_wanted)) {
        post(Topic::neighbor_wanted, {output.name, {.source = neighbor}});
    }
}

bool Reporter::admit(RateLimiter& limiter, std::uint32_t per_second) const {
    return limiter.admit(context_.now, Ticks(1s) / per_second, 200ms);
}

bool Reporter::post(Topic topic, const Notice& notice, Bytes frame) {
    has_news_ = true;
    const bool posted = mailbox_.reports[index_of(topic)].push(notice, frame);
    if (!posted) {
        ++mailbox_.lost[index_of(topic)];
    }
    return posted;
}

}  // namespace ramify
