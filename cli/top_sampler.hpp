#pragma once

#include <chrono>
#include <functional>
#include <optional>
#include <stop_token>
#include <vector>

#include <ramify/v1/dataplane.pb.h>

#include "common/error.hpp"

namespace ramify::top {

/// Here and below, rates are for a second.
struct InterfaceRates {
    std::string name;
    bool link_up = false;
    double rx_packets = 0;
    double rx_bits = 0;
    double tx_packets = 0;
    double tx_bits = 0;
    double drops = 0;
};

struct WorkerRates {
    std::size_t number = 0;
    std::optional<std::uint32_t> cpu;
    double rx_packets = 0;
    std::uint64_t held_packets = 0;
};

/// What a data plane did in one interval.
struct Sample {
    std::chrono::system_clock::time_point time;
    double seconds = 0;
    std::uint64_t uptime_seconds = 0;
    std::uint64_t active_flows = 0;
    std::vector<InterfaceRates> interfaces;
    std::vector<v1::FlowRate> flows;
    std::vector<WorkerRates> workers;
};

/// Gives `take` each sample, or the reason why there is none, until it returns false or `stop` is
/// requested. Fails only if the first contact does.
Result<> follow(const v1::WatchFlowsRequest& request, const std::stop_token& stop,
                const std::function<bool(Result<Sample>)>& take);

}  // namespace ramify::top
