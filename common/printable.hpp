#pragma once

#include <string>
#include <string_view>

namespace ramify {

/// Text as one line that cannot steer a terminal. Control characters, those that reorder text or
/// end a line, and bytes that are not UTF-8 become "\x1b" and the like. Other UTF-8 stays.
std::string printable(std::string_view text);

/// The same, but it keeps line feeds.
std::string printable_lines(std::string_view text);

}  // namespace ramify
