#pragma once

#include <string>
#include <vector>

#include "dataplane/pipeline/verdict.hpp"

namespace ramify {

/// See ExplainRequest in proto/ramify/v1/dataplane.proto.
struct Question {
    Flow flow;
    std::string input;
    std::uint8_t ttl = 64;
    std::uint16_t length = 64;
    bool dont_fragment = false;
};

struct Explanation {
    struct Copy {
        std::string interface;
        Verdict drop;
        std::size_t packets = 0;
        std::string detail;
    };

    std::string input;
    std::optional<RouteId> route;
    std::optional<Prefix> rpf_route;
    Verdict drop;
    std::string detail;
    std::vector<Copy> copies;
    std::vector<Copy> bridged;  ///< For an input that is a bridge's port.
};

/// What the workers would do with a packet, by the rules that they use themselves.
Result<Explanation> explain(const Tables& tables, const Question& question);

}  // namespace ramify
