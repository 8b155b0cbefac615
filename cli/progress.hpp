#pragma once

#include <functional>
#include <mutex>
#include <string>
#include <thread>

namespace ramify {

/// One line on standard error that tells how far a long job is, and is gone at its end. It shows
/// only on a terminal, and only once the job has taken half a second.
class Progress {
public:
    /// `describe` is called on another thread.
    explicit Progress(std::function<std::string()> describe);
    Progress(const Progress&) = delete;
    Progress& operator=(const Progress&) = delete;
    ~Progress() { finish(); }

    /// Prints a line that stays.
    void say(std::string_view line);
    void finish();

private:
    void run(const std::stop_token& stop);
    void wipe();

    std::function<std::string()> describe_;
    std::mutex mutex_;
    bool is_shown_ = false;
    std::jthread thread_;
};

}  // namespace ramify
