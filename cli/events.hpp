#pragma once

#include <cstdint>
#include <string>

#include "common/error.hpp"

namespace ramify::events {

/// An empty text selects everything.
struct Options {
    std::string kinds;
    std::string interface;
    std::string source;
    std::string group;
    std::uint64_t count = 0;  ///< 0 for no end.
};

/// `ramify events`. Once it has reached the data plane, it waits for daemons that are away.
Result<> run(const Options& options, bool json);

}  // namespace ramify::events
