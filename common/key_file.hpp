#pragma once

#include <string>
#include <vector>

#include "common/error.hpp"

namespace ramify {

inline constexpr std::size_t most_keys = 4;
inline constexpr std::size_t shortest_key = 16;
inline constexpr std::size_t longest_key = 256;

/// Reads shared keys: one a line, in printable ASCII without spaces. Blank lines and those that
/// start with "#" do not count. An error never shows a key.
Result<std::vector<std::string>> read_key_file(const std::string& path);

/// The text of any file of keys. The error does not repeat a `path` that looks like a key.
Result<std::string> read_secret_text(const std::string& path);

}  // namespace ramify
