#include "common/key_file.hpp"

#include <algorithm>
#include <filesystem>

#include "common/text.hpp"
#include "common/text_file.hpp"

namespace ramify {

Result<std::string> read_secret_text(const std::string& path) {
    constexpr std::size_t shortest_secret = 8;
    const std::string name = std::filesystem::path(path).filename();
    std::error_code error;
    if (name.size() >= shortest_secret && !name.contains('.') &&
        !std::filesystem::exists(path, error) && error != std::errc::permission_denied) {
        return fail(ErrorCode::not_found,
                    "a key file is missing, and its name is not shown since it may be the key "
                    "itself; put the key in a file, and name that");
    }
    return read_text_file(path == "-" ? "./-" : path, 1U << 20U);
}

Result<std::vector<std::string>> read_key_file(const std::string& path) {
    constexpr std::string_view remedy = "make one with: openssl rand -hex 32";
    const std::string text = TRY(read_secret_text(path));
    std::vector<std::string> keys;
    std::size_t number = 0;
    for (const std::string_view line : split(text, '\n')) {
        ++number;
        if (line.empty() || line.starts_with('#')) {
            continue;
        }
        if (!std::ranges::all_of(line, [](char c) { return c > ' ' && c <= '~'; })) {
            return invalid("{}:{}: a key is one word of printable ASCII; {}", path, number, remedy);
        }
        if (line.size() < shortest_key || line.size() > longest_key) {
            return invalid("{}:{}: a key has {} to {} characters, and this has {}; {}", path,
                           number, shortest_key, longest_key, line.size(), remedy);
        }
        if (keys.size() == most_keys) {
            return invalid("{}:{}: the limit is {} keys; remove the oldest", path, number,
                           most_keys);
        }
        keys.emplace_back(line);
    }
    if (keys.empty()) {
        return invalid("{}: there is no key; {}", path, remedy);
    }
    return keys;
}

}  // namespace ramify
