#pragma once

#include <cstdint>
#include <optional>
#include <string>

#include <ramify/reunite.hpp>

#include "common/error.hpp"

/// A host's commands, which need no daemon.
namespace ramify {

struct SendOptions {
    std::string local;
    reunite::Options library;
    std::optional<std::string> from;
    bool wait = false;
};

struct ReceiveOptions {
    std::string root;
    reunite::Options library;
    std::optional<std::string> to;
    std::uint64_t count = 0;  ///< 0 for no end.
    std::optional<std::string> timeout;
};

Result<> run_send(const SendOptions& options);
Result<> run_receive(const ReceiveOptions& options);

}  // namespace ramify
