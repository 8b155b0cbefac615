#include "cli/reunite_session.hpp"

#include <csignal>

#include <fcntl.h>
#include <sys/signalfd.h>

namespace ramify {

Result<Session> Session::start(std::optional<int> stream) {
    for (const int standard : {STDIN_FILENO, STDOUT_FILENO, STDERR_FILENO}) {
        if (::fcntl(standard, F_GETFD) >= 0) {
            continue;
        }
        if (standard == stream) {
            return invalid("standard {} is closed; connect it to a file or a pipe",
                           standard == STDIN_FILENO ? "input" : "output");
        }
        ::open("/dev/null", O_RDWR);  // Or a socket would get its number.
    }
    sigset_t signals;
    sigemptyset(&signals);
    sigaddset(&signals, SIGINT);
    sigaddset(&signals, SIGTERM);
    ::pthread_sigmask(SIG_BLOCK, &signals, nullptr);
    std::ignore = std::signal(SIGPIPE, SIG_IGN);
    Session session;
    session.signals_ = FileDescriptor(::signalfd(-1, &signals, SFD_CLOEXEC));
    if (!session.signals_) {
        return invalid("cannot wait for signals: {}", errno_text());
    }
    return session;
}

bool Session::wait(std::span<pollfd> descriptors, hosts::Deadline deadline) {
    std::vector<pollfd> all(descriptors.begin(), descriptors.end());
    all.push_back({signals_.get(), POLLIN});
    const bool is_ready = deadline.wait(all);
    is_interrupted_ = all.back().revents != 0;
    std::copy_n(all.begin(), descriptors.size(), descriptors.begin());
    return is_ready && !is_interrupted_;
}

bool Session::wait(int descriptor, short events) {
    pollfd wanted{descriptor, events};
    return wait({&wanted, 1}, hosts::Deadline(reunite::forever));
}

void tell_user(std::string_view line) {
    // One write, since two threads tell. If nobody listens, the data must still flow.
    const std::string text = fmt::format("{}\n", line);
    std::ignore = ::write(STDERR_FILENO, text.data(), text.size());
}

void tell_counters(const reunite::Counters& counters) {
    std::vector<std::string> parts;
    for (const auto& [name, value] : counters) {
        if (value != 0) {
            parts.push_back(fmt::format("{}={}", name, value));
        }
    }
    tell_user(parts.empty() ? "counters: all zero"
                            : fmt::format("counters: {}", fmt::join(parts, " ")));
}

}  // namespace ramify
