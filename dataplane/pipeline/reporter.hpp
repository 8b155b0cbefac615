#pragma once

#include <bitset>

#include "dataplane/pipeline/context.hpp"
#include "dataplane/pipeline/exchange.hpp"
#include "dataplane/pipeline/recent_flows.hpp"

namespace ramify {

/// Tells the control plane of packets, at no more than the configured rates.
class Reporter {
public:
    Reporter(const WorkerContext& context, Exchange& exchange);

    /// Hands over a frame, and frees its buffer. With no subscriber and no twin to take it, it is
    /// dropped as `unheard`.
    void punt(rte_mbuf* buffer, const InterfaceState& input, PuntClass punt, DropReason unheard);

    /// The same, but the buffer stays the caller's if the frame cannot be handed over.
    bool try_punt(rte_mbuf* buffer, const InterfaceState& input, PuntClass punt);

    /// Hands over a copy of a frame, or tells why it cannot. Counts nothing.
    std::optional<DropReason> offer(Bytes frame, const InterfaceState& input, PuntClass punt) {
        return hand_over(frame, input, punt, DropReason::no_subscriber);
    }

    /// Offers Linux a frame whose drop has been counted, so that it can send an ICMP error. Frees
    /// the buffer.
    void undeliverable(rte_mbuf* buffer, const InterfaceState& input);

    /// Reports a new flow with no route. False if it is over the rate limit.
    bool miss(FlowKey key, const InterfaceState& input);

    /// The same for a next hop with no Ethernet address.
    bool new_neighbor(const InterfaceState& output, Address neighbor);

    void wrong_input(FlowKey key, InterfaceId input);
    void unwanted(FlowKey key, InterfaceId input);
    void neighbor_wanted(const InterfaceState& output, Address neighbor);

    /// Whether anything was reported since the last call.
    bool take_news() { return std::exchange(has_news_, false); }

private:
    struct InterfaceLimits {
        RateLimiter misses;
        RateLimiter unwanted;
        RateLimiter neighbors;
        std::array<RateLimiter, punt_classes> punts;
    };

    std::optional<DropReason> hand_over(Bytes frame, const InterfaceState& input, PuntClass punt,
                                        DropReason unheard);
    bool admit(RateLimiter& limiter, std::uint32_t per_second) const;
    bool post(Topic topic, const Notice& notice, Bytes frame = {});

    const WorkerContext& context_;
    Exchange& exchange_;
    Mailbox& mailbox_;
    FlowHasher hash_;
    PageArray<InterfaceLimits> by_interface_;
    PageArray<RateLimiter> misses_by_source_;
    std::chrono::seconds wrong_inputs_second_{};
    std::bitset<65'536> wrong_inputs_told_;  ///< In that second, by hash.
    RecentFlows unwanted_told_;
    bool has_news_ = false;
};

}  // namespace ramify
