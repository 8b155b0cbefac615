#pragma once

#include <gmock/gmock.h>

#include "controlplane/bridge/counters.hpp"
#include "controlplane/sim/bridge/oracle.hpp"

namespace ramify::sim::bridge {

using namespace std::chrono_literals;
using namespace control::bridge;

inline std::uint64_t counted(const Device& device, const std::string& port,
                             const control::Counter& counter) {
    return device.status(port).counters[counter];
}

/// The segments that a frame crosses, once for each copy: "a b b".
inline std::string crossed(Lan& lan, Host& sender, const BridgeGroup& group) {
    std::vector<Segment> names;
    for (const auto& [segment, copies] : lan.probe(sender, group)) {
        names.insert(names.end(), copies, segment);
    }
    return fmt::format("{}", fmt::join(names, " "));
}

/// Empty for none.
inline std::string fault_of(const Result<>& result) {
    return result ? "" : result.error().message;
}

}  // namespace ramify::sim::bridge
