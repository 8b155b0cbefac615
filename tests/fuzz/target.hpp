#pragma once

#include <cstdlib>

#include "common/bytes.hpp"

namespace ramify::fuzzing {

/// Each file in this folder defines it, and scripts/fuzz makes a program of each.
void run(Bytes input);

/// Stops the fuzzer, which then keeps the input.
inline void require(bool condition) {
    if (!condition) {
        std::abort();
    }
}

}  // namespace ramify::fuzzing
