#pragma once

#include <string>

#include "common/error.hpp"

namespace ramify::test {

/// The message of a failure, or "ok".
template <class T>
std::string error_of(const Result<T>& result) {
    return result ? "ok" : result.error().message;
}

}  // namespace ramify::test
