#pragma once

namespace ramify::test {

#ifdef RAMIFY_SANITIZED
inline constexpr bool sanitized = true;
#else
inline constexpr bool sanitized = false;
#endif

/// How many of a test's seeds or rounds to run: all, or a quarter under the sanitizers, where each
/// takes ten times as long.
constexpr unsigned share_of(unsigned all) {
    return sanitized ? (all + 3) / 4 : all;
}

}  // namespace ramify::test
