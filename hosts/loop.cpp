#include "hosts/loop.hpp"

#include <algorithm>
#include <csignal>
#include <random>

#include <sys/eventfd.h>

namespace ramify::hosts {

using std::chrono::milliseconds;

control::Time real_time() {
    return std::chrono::time_point_cast<Duration>(std::chrono::steady_clock::now());
}

std::uint64_t random_bits() {
    std::random_device device;
    return std::uniform_int_distribution<std::uint64_t>()(device);
}

Deadline::Deadline(milliseconds timeout)
    : time_(real_time() + std::clamp<milliseconds>(timeout, {}, std::chrono::years(1000))) {}

Duration Deadline::remaining() const {
    return std::max(time_ - real_time(), Duration::zero());
}

bool Deadline::wait(std::span<pollfd> descriptors) const {
    int ready = 0;
    do {
        const auto [seconds, micros] = std::div(remaining().count(), std::int64_t{1'000'000});
        const timespec timeout{seconds, micros * 1000};
        ready = ::ppoll(descriptors.data(), descriptors.size(), &timeout, nullptr);
    } while (ready < 0 && errno == EINTR);
    return ready > 0;
}

bool Deadline::wait(int descriptor, short events) const {
    pollfd wanted{descriptor, events};
    return wait({&wanted, 1});
}

Flag::Flag() : event_(::eventfd(0, EFD_NONBLOCK | EFD_CLOEXEC)) {
    if (!event_) {
        throw StartError("cannot make an eventfd: {}", errno_text());
    }
}

void Flag::set(bool raised) {
    if (std::exchange(raised_, raised) == raised) {
        return;
    }
    eventfd_t value = 1;
    raised ? ::eventfd_write(descriptor(), value) : ::eventfd_read(descriptor(), &value);
}

Loop::Loop(reunite::Log log) : log_(std::move(log)), scheduler_(real_time()) {}

void Loop::start(std::function<void()> turn) {
    // A thread inherits its mask, and the program's signals are not for this one.
    sigset_t all;
    sigset_t before;
    sigfillset(&all);
    ::pthread_sigmask(SIG_SETMASK, &all, &before);
    std::string failure;
    try {
        thread_ = std::thread([this, turn = std::move(turn)] { run(turn); });
    } catch (const std::system_error& error) {
        failure = error.what();
    }
    ::pthread_sigmask(SIG_SETMASK, &before, nullptr);
    if (!thread_.joinable()) {
        throw StartError("cannot start a thread: {}", failure);
    }
}

void Loop::stop() {
    {
        const auto held = lock();
        stopping_ = true;
        wake_.set(true);
    }
    thread_.join();
}

void Loop::tell(std::string line) {
    if (log_) {
        lines_.push_back(std::move(line));
        wake_.set(true);
    }
}

void Loop::run(const std::function<void()>& turn) {
    std::vector<pollfd> wanted;
    while (true) {
        auto held = lock();
        scheduler_.advance_to(real_time());
        turn();
        const auto next = scheduler_.next_deadline();
        const Deadline deadline(next ? std::chrono::ceil<milliseconds>(*next - scheduler_.now())
                                     : reunite::forever);
        wanted.assign(1, {wake_.descriptor(), POLLIN});
        for (const int socket : sockets_) {
            wanted.push_back({socket, POLLIN});
        }
        const std::vector<std::string> lines = std::exchange(lines_, {});
        const bool is_last = stopping_;
        wake_.set(false);
        held.unlock();

        for (const std::string& line : lines) {
            log_(line);
        }
        if (is_last) {
            return;
        }
        deadline.wait(wanted);
    }
}

}  // namespace ramify::hosts
