#include "cli/terminal.hpp"

#include <algorithm>
#include <array>
#include <condition_variable>

#include <fmt/chrono.h>
#include <poll.h>
#include <sys/eventfd.h>
#include <sys/ioctl.h>
#include <sys/signalfd.h>

#include "common/error.hpp"

namespace ramify {
namespace {

long milliseconds_in(std::chrono::system_clock::time_point time) {
    return time.time_since_epoch() / std::chrono::milliseconds(1) % 1000;
}

/// An arrow or a function key sends an escape and then letters, which are no keys of their own.
std::string without_escapes(std::string_view input) {
    return std::string(input.substr(0, input.find('\x1b')));
}

}  // namespace

bool is_capable_terminal(int descriptor) {
    const char* kind = ::secure_getenv("TERM");
    return ::isatty(descriptor) != 0 && (kind == nullptr || std::string_view(kind) != "dumb");
}

TerminalSize size_of_terminal(int descriptor) {
    winsize size{};
    if (::ioctl(descriptor, TIOCGWINSZ, &size) != 0 || size.ws_row == 0 || size.ws_col == 0) {
        return {};
    }
    return {size.ws_row, size.ws_col};
}

std::string fit_to(std::size_t columns, std::string_view text) {
    std::string fitted(text.substr(0, columns));
    std::ranges::replace_if(fitted, [](char each) { return each < ' ' || each > '~'; }, '?');
    return fitted;
}

bool put(std::FILE* file, std::string_view text) {
    return std::fwrite(text.data(), 1, text.size(), file) == text.size() && std::fflush(file) == 0;
}

bool pause_for(std::chrono::microseconds time, const std::stop_token& stop) {
    std::mutex mutex;
    std::unique_lock lock(mutex);
    return !std::condition_variable_any().wait_for(lock, stop, time,
                                                   [&] { return stop.stop_requested(); });
}

std::string time_of_day(std::chrono::system_clock::time_point time) {
    return fmt::format("{:%T}.{:03}", fmt::localtime(std::chrono::system_clock::to_time_t(time)),
                       milliseconds_in(time));
}

std::string timestamp_of(std::chrono::system_clock::time_point time) {
    return fmt::format("{:%FT%T}.{:03}Z", fmt::gmtime(std::chrono::system_clock::to_time_t(time)),
                       milliseconds_in(time));
}

FullScreen::FullScreen() : bell_(::eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK)) {
    sigset_t taken;
    sigemptyset(&taken);
    for (const int number : {SIGINT, SIGTERM, SIGHUP, SIGQUIT, SIGUSR1, SIGUSR2, SIGALRM, SIGTSTP,
                             SIGCONT, SIGWINCH}) {
        sigaddset(&taken, number);
    }
    signals_ = FileDescriptor(::signalfd(-1, &taken, SFD_CLOEXEC | SFD_NONBLOCK));
    if (!signals_ || !bell_) {
        throw StartError("cannot take over the terminal: {}", errno_text());
    }
    ::pthread_sigmask(SIG_BLOCK, &taken, &old_mask_);
    enter();
}

FullScreen::~FullScreen() {
    leave();
    ::pthread_sigmask(SIG_SETMASK, &old_mask_, nullptr);
}

void FullScreen::enter() {
    // In the background this stops the process until it is in front, where the modes are its own.
    ::tcdrain(STDIN_FILENO);
    if (!std::exchange(has_entered_, true)) {
        ::tcgetattr(STDIN_FILENO, &old_modes_);
    }
    termios modes = old_modes_;
    modes.c_lflag &= ~static_cast<tcflag_t>(ICANON | ECHO);
    modes.c_cc[VMIN] = 1;
    modes.c_cc[VTIME] = 0;
    ::tcsetattr(STDIN_FILENO, TCSANOW, &modes);
    put(stdout, "\x1b[?1049h\x1b[?25l");  // The other screen, and no cursor.
}

void FullScreen::leave() {
    if (std::exchange(has_entered_, false)) {
        put(stdout, "\x1b[?25h\x1b[?1049l");
        ::tcsetattr(STDIN_FILENO, TCSAFLUSH, &old_modes_);
    }
}

void FullScreen::draw(std::span<const Line> lines) {
    const auto [rows, columns] = size_of_terminal(STDOUT_FILENO);
    std::string picture;
    for (std::size_t row = 0; row < rows; ++row) {
        const Line line = row < lines.size() ? lines[row] : Line();
        std::string text = fit_to(columns, line.text);
        if (line.is_heading) {
            text = fmt::format("\x1b[7m{:<{}}\x1b[m", text, columns);
        }
        fmt::format_to(std::back_inserter(picture), "\x1b[{}H\x1b[K{}", row + 1, text);
    }
    put(stdout, picture);
}

std::string FullScreen::wait() {
    std::array<pollfd, 3> watched{
        {{signals_.get(), POLLIN, 0}, {bell_.get(), POLLIN, 0}, {STDIN_FILENO, POLLIN, 0}}};
    ::poll(watched.data(), watched.size(), 1000);
    if (watched[0].revents != 0) {
        take_signal();
        return "";
    }
    eventfd_t rings = 0;
    ::eventfd_read(bell_.get(), &rings);
    if (watched[2].revents == 0) {
        return "";
    }
    std::array<char, 256> input{};
    const ssize_t size = ::read(STDIN_FILENO, input.data(), input.size());
    return size > 0 ? without_escapes({input.data(), static_cast<std::size_t>(size)}) : "q";
}

void FullScreen::wake() const {
    ::eventfd_write(bell_.get(), 1);
}

void FullScreen::take_signal() {
    signalfd_siginfo info{};
    if (::read(signals_.get(), &info, sizeof info) <= 0 || info.ssi_signo == SIGWINCH) {
        return;
    }
    if (const auto number = static_cast<int>(info.ssi_signo); number != SIGCONT) {
        // The signal then does what it would have done, so that the shell sees the usual status.
        leave();
        sigset_t one;
        sigemptyset(&one);
        sigaddset(&one, number);
        std::ignore = std::raise(number);
        ::pthread_sigmask(SIG_UNBLOCK, &one, nullptr);
        ::pthread_sigmask(SIG_BLOCK, &one, nullptr);
    }
    enter();
}

}  // namespace ramify
