#pragma once

#include <string>
#include <string_view>

#include "common/error.hpp"

namespace ramify {

/// Turns a file as an editor saved it into UTF-8 with "\n" line ends. Takes UTF-8, UTF-16 or
/// UTF-32 by the byte-order mark, and CRLF or CR. An encoding that the file does not declare is
/// not guessed: the error names `name` and the line.
Result<std::string> decode_text(std::string bytes, std::string_view name);

/// Reads and decodes a file of at most `limit` bytes. The path "-" is standard input.
Result<std::string> read_text_file(const std::string& path, std::size_t limit);

}  // namespace ramify
