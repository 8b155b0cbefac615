#pragma once

#include <cstdint>
#include <string>

#include "common/error.hpp"

namespace ramify::top {

struct Options {
    std::string interval = "1";
    std::uint64_t count = 0;  ///< 0 for no end.
    std::uint32_t limit = 0;  ///< Of flows. 0 leaves it to the kind of output.
    std::string sort = "packets";
    std::string interface;
};

/// `ramify top`. Once it has reached the data plane, it waits for one that goes away.
Result<> run(const Options& options, bool json);

}  // namespace ramify::top
