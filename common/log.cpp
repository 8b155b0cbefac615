#include "common/log.hpp"

#include <atomic>

#include <spdlog/logger.h>
#include <spdlog/sinks/stdout_color_sinks.h>

#include "common/printable.hpp"

namespace ramify::log {
namespace {

std::atomic<Level> lowest_shown = Level::info;

spdlog::logger& logger() {
    static spdlog::logger instance = [] {
        spdlog::logger made("ramify", std::make_shared<spdlog::sinks::stderr_color_sink_mt>());
        made.set_pattern("%Y-%m-%d %H:%M:%S.%e %^%l%$: %v");
        return made;
    }();
    return instance;
}

spdlog::level::level_enum translate(Level level) {
    constexpr std::array levels{spdlog::level::debug, spdlog::level::info, spdlog::level::warn,
                                spdlog::level::err};
    return levels[std::to_underlying(level)];
}

}  // namespace

void set_level(Level level) {
    lowest_shown = level;
    logger().set_level(translate(level));
}

Level level() {
    return lowest_shown;
}

void write(Level level, std::string_view message) {
    logger().log(translate(level), printable(message));
}

}  // namespace ramify::log
