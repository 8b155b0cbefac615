#pragma once

#include <chrono>
#include <csignal>
#include <cstdio>
#include <span>
#include <stop_token>
#include <string>
#include <vector>

#include <termios.h>

#include "common/file_descriptor.hpp"

/// What the commands that go on for a while need of a terminal, and of time.
namespace ramify {

struct TerminalSize {
    std::size_t rows = 24;
    std::size_t columns = 80;
};

/// Whether it is a terminal that can move its cursor.
bool is_capable_terminal(int descriptor);
TerminalSize size_of_terminal(int descriptor);
/// At most `columns` of `text`, with a '?' for all but printable ASCII.
std::string fit_to(std::size_t columns, std::string_view text);
/// Writes and flushes. False if that fails.
bool put(std::FILE* file, std::string_view text);

/// False if `stop` cuts it short.
bool pause_for(std::chrono::microseconds time, const std::stop_token& stop);
/// "14:03:07.250", in local time.
std::string time_of_day(std::chrono::system_clock::time_point time);
/// "2025-06-01T12:03:07.250Z".
std::string timestamp_of(std::chrono::system_clock::time_point time);

/// Takes over the terminal of standard input and output, and gives it back as it was: at the end,
/// on a signal that ends the process, and while the process is suspended. Make it before any
/// thread, since threads inherit its signal mask.
class FullScreen {
public:
    struct Line {
        std::string text;
        bool is_heading = false;
    };

    FullScreen();
    FullScreen(const FullScreen&) = delete;
    FullScreen& operator=(const FullScreen&) = delete;
    ~FullScreen();

    /// Cuts off what does not fit.
    static void draw(std::span<const Line> lines);
    /// Returns the keys that were pressed: none after a resize, a `wake` or a second. The end of
    /// the input is a 'q'.
    std::string wait();
    /// For any thread.
    void wake() const;

private:
    void enter();
    void leave();
    void take_signal();

    sigset_t old_mask_{};
    FileDescriptor signals_;
    FileDescriptor bell_;
    termios old_modes_{};
    bool has_entered_ = false;
};

}  // namespace ramify
