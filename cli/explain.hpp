#pragma once

#include <cstdint>
#include <string>

#include "common/error.hpp"

namespace ramify {

struct ExplainOptions {
    std::string source;
    std::string group;
    std::string input;
    std::uint32_t ttl = 64;
    std::uint32_t length = 64;
    bool dont_fragment = false;
};

/// Prints what the data plane would do with a packet.
Result<> run_explain(const ExplainOptions& options, bool json);

}  // namespace ramify
