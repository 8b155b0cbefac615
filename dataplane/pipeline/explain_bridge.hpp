#pragma once

#include "dataplane/pipeline/explain.hpp"

namespace ramify {

/// What a bridge does with a packet that comes in on `input`: one of its ports, or the bridge
/// itself for the router's copy.
struct BridgeExplanation {
    Verdict drop;  ///< Before any port is considered.
    std::string detail;
    std::vector<Explanation::Copy> ports;  ///< All but the input, by name.
};

BridgeExplanation explain_bridging(const Tables& tables, InterfaceId input, Group group,
                                   std::size_t length);

}  // namespace ramify
