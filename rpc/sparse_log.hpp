#pragma once

#include <chrono>
#include <mutex>

#include "common/log.hpp"

namespace ramify {

/// For what strangers can cause at will: it logs ten lines a minute at most.
class SparseLog {
public:
    void write(log::Level level, std::string_view message) {
        const std::scoped_lock lock(mutex_);
        if (const auto now = std::chrono::steady_clock::now(); now >= minute_ends_) {
            minute_ends_ = now + std::chrono::minutes(1);
            lines_ = 0;
        }
        if (++lines_ <= most_lines) {
            log::write(level,
                       fmt::format("{}{}", message,
                                   lines_ == most_lines ? " (no more of these this minute)" : ""));
        }
    }

private:
    static constexpr std::uint64_t most_lines = 10;

    std::mutex mutex_;
    std::chrono::steady_clock::time_point minute_ends_;
    std::uint64_t lines_ = 0;
};

}  // namespace ramify
