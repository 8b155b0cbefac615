#pragma once

#include <array>
#include <cstdint>
#include <string_view>
#include <utility>

#include <fmt/core.h>

/// The daemons' log, on standard error. Workers do not use it.
namespace ramify::log {

enum class Level : std::uint8_t { debug, info, warning, error };
inline constexpr std::array<std::string_view, 4> level_names{"debug", "info", "warning", "error"};

/// Any thread may call these.
void set_level(Level level);
Level level();
void write(Level level, std::string_view message);

/// Formats nothing unless it is shown.
template <class... Args>
void debug(fmt::format_string<Args...> text, Args&&... args) {
    if (level() == Level::debug) {
        write(Level::debug, fmt::format(text, std::forward<Args>(args)...));
    }
}

template <class... Args>
void info(fmt::format_string<Args...> text, Args&&... args) {
    write(Level::info, fmt::format(text, std::forward<Args>(args)...));
}

template <class... Args>
void warning(fmt::format_string<Args...> text, Args&&... args) {
    write(Level::warning, fmt::format(text, std::forward<Args>(args)...));
}

}  // namespace ramify::log
