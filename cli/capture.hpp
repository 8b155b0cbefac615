#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "common/error.hpp"

namespace ramify {

struct CaptureOptions {
    std::vector<std::string> interfaces;
    std::vector<std::string> ports;
    std::string source;
    std::string destination;
    bool received = false;
    bool sent = false;
    bool dropped = false;
    std::vector<std::string> reasons;
    std::uint32_t snap_length = 0;
    std::uint64_t count = 0;
    std::string duration;
    std::optional<std::string> path;
};

/// Runs until the count, the duration, a signal, or the end of the pipe's reader.
Result<> run_capture(const CaptureOptions& options, bool json);

}  // namespace ramify
