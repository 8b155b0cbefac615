#pragma once

#include <algorithm>
#include <filesystem>
#include <fstream>
#include <optional>
#include <set>
#include <string>
#include <vector>

#include "common/text.hpp"

/// Reads /sys. A container may hide any of it, so what cannot be read is empty and no error.
namespace ramify::machine::sysfs {

using Path = std::filesystem::path;

inline bool has(const Path& path) {
    std::error_code ignored;
    return std::filesystem::exists(path, ignored);
}

inline std::string line(const Path& path) {
    std::string text;
    std::getline(std::ifstream(path), text);
    return text;
}

/// None for a negative number too, which is how Linux says "unknown".
inline std::optional<std::uint32_t> number(const Path& path) {
    const auto value = parse_as<std::uint32_t>(line(path));
    return value ? std::optional(*value) : std::nullopt;
}

/// The last part of a symbolic link's target.
inline std::string link_name(const Path& path) {
    std::error_code ignored;
    return std::filesystem::read_symlink(path, ignored).filename();
}

inline std::vector<std::string> names_in(const Path& folder) {
    std::vector<std::string> names;
    std::error_code ignored;
    for (const auto& entry : std::filesystem::directory_iterator(folder, ignored)) {
        names.push_back(entry.path().filename());
    }
    std::ranges::sort(names);
    return names;
}

/// The members of a list such as "0-3,8".
inline std::set<unsigned> list(const Path& path) {
    std::set<unsigned> members;
    const std::string text = line(path);
    for (const std::string_view range : split(text, ',')) {
        const auto ends = split(range, '-');
        const auto first = parse_as<std::uint16_t>(ends.front());
        const auto last = parse_as<std::uint16_t>(ends.back());
        for (unsigned member = first.value_or(1); first && last && member <= *last; ++member) {
            members.insert(member);
        }
    }
    return members;
}

}  // namespace ramify::machine::sysfs
