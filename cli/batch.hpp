#pragma once

#include "cli/write.hpp"

namespace ramify {

struct BatchOptions {
    std::string path;
    bool atomic = false;
    bool replace = false;
};

/// Sends a file of commands in bulk, and prints the outcome. A bad line fails alone.
Result<> run_batch(const BatchOptions& options, const WriteOptions& writer, bool json);

}  // namespace ramify
