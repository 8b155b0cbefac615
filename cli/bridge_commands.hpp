#pragma once

#include "cli/grammar.hpp"

namespace ramify {

/// The commands that change bridges and their entries. They are among `write_commands`.
std::span<const Command> bridge_write_commands();

}  // namespace ramify
