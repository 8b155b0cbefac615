#pragma once

#include <bitset>

#include "dataplane/pipeline/context.hpp"
#include "dataplane/pipeline/exchange.hpp"

namespace ramify {

/// Tells the control plane of packets, at no more than the configured rates.
class Reporter {
public:
    Reporter(const WorkerContext& context, Exchange& exchange);

    /// Hands over a frame, and frees its buffer. With no subscriber it is dropped as `unwanted`.
    void punt(rte_mbuf* buffer, const InterfaceState& input, PuntClass punt, DropReason unwanted);

    /// Reports a new flow with no route. False if it is over the rate limit.
    bool miss(FlowKey key, const InterfaceState& input);

    void wrong_input(FlowKey key, InterfaceId input);

    /// Whether anything was reported since the last call.
    bool take_news() { return std::exchange(has_news_, false); }

private:
    struct InterfaceLimits {
        RateLimiter misses;
        std::array<RateLimiter, punt_classes> punts;
    };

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
    bool has_news_ = false;
};

}  // namespace ramify
