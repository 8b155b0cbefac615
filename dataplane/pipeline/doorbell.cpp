#include "dataplane/pipeline/doorbell.hpp"

#include <sys/eventfd.h>

#include "common/error.hpp"

namespace ramify {

Doorbell::Doorbell() : bell_(::eventfd(0, EFD_NONBLOCK | EFD_CLOEXEC)) {
    if (!bell_) {
        throw StartError("cannot make an eventfd: {}; raise the limit on open files", errno_text());
    }
    watch(bell_.get());
}

void Doorbell::ring() const {
    ::eventfd_write(bell_.get(), 1);
}

void Doorbell::watch(int descriptor) {
    watched_.push_back({.fd = descriptor, .events = POLLIN});
}

void Doorbell::wait(std::chrono::nanoseconds longest) {
    const auto seconds = std::chrono::floor<std::chrono::seconds>(longest);
    const timespec timeout{seconds.count(), (longest - seconds).count()};
    if (::ppoll(watched_.data(), watched_.size(), &timeout, nullptr) > 0 &&
        watched_.front().revents != 0) {
        eventfd_t rings = 0;
        ::eventfd_read(bell_.get(), &rings);
    }
}

}  // namespace ramify
