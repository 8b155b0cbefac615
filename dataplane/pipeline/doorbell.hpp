#pragma once

#include <chrono>
#include <vector>

#include <poll.h>

#include "common/file_descriptor.hpp"

namespace ramify {

/// Lets one thread sleep until another has work for it. A ring before the wait is not lost.
class Doorbell {
public:
    Doorbell();

    void ring() const;

    /// These three are for the thread that sleeps. It also wakes when `descriptor` is readable.
    void watch(int descriptor);
    void watch_nothing() { watched_.resize(1); }
    void wait(std::chrono::nanoseconds longest);

private:
    FileDescriptor bell_;
    std::vector<pollfd> watched_;
};

}  // namespace ramify
