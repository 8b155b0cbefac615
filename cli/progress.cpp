#include "cli/progress.hpp"

#include <fmt/format.h>

#include "cli/terminal.hpp"

namespace ramify {

Progress::Progress(std::function<std::string()> describe) : describe_(std::move(describe)) {
    if (is_capable_terminal(STDERR_FILENO)) {
        thread_ = std::jthread([this](const std::stop_token& stop) { run(stop); });
    }
}

void Progress::say(std::string_view line) {
    const std::scoped_lock lock(mutex_);
    wipe();
    fmt::print(stderr, "{}\n", line);
}

void Progress::finish() {
    thread_ = {};
    wipe();
}

void Progress::run(const std::stop_token& stop) {
    using namespace std::chrono_literals;
    const auto start = std::chrono::steady_clock::now();
    for (auto wait = 500ms; pause_for(wait, stop); wait = 200ms) {
        if (const pid_t foreground = ::tcgetpgrp(STDERR_FILENO);
            foreground > 0 && foreground != ::getpgrp()) {
            continue;
        }
        const std::string line =
            fmt::format("{}, {} s", describe_(), (std::chrono::steady_clock::now() - start) / 1s);
        const std::scoped_lock lock(mutex_);
        // A line that reached the last column could wrap, and then not be taken back.
        put(stderr,
            fmt::format("\r{}\x1b[K", fit_to(size_of_terminal(STDERR_FILENO).columns - 1, line)));
        is_shown_ = true;
    }
}

void Progress::wipe() {
    if (std::exchange(is_shown_, false)) {
        put(stderr, "\r\x1b[K");
    }
}

}  // namespace ramify
