#pragma once

#include "cli/grammar.hpp"

namespace ramify {

/// Every command that changes a table.
std::span<const Command> write_commands();

}  // namespace ramify
