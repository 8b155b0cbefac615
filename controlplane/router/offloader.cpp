#include "controlplane/router/offloader.hpp"

#include <pthread.h>
#include <sys/eventfd.h>

#include "common/error.hpp"

namespace ramify::control {

Offloader::Offloader(Loop& loop)
    : loop_(loop), finished_(::eventfd(0, EFD_SEMAPHORE | EFD_NONBLOCK | EFD_CLOEXEC)) {
    if (!finished_) {
        throw StartError("cannot make an eventfd: {}", errno_text());
    }
    thread_ = std::jthread([this](const std::stop_token& stop) { serve(stop); });
}

void Offloader::run(std::function<void()> work, std::function<void()> done) {
    dones_.push_back(std::move(done));
    if (dones_.size() == 1) {
        await_next();
    }
    const std::scoped_lock lock(mutex_);
    works_.push_back(std::move(work));
    has_work_.notify_one();
}

void Offloader::serve(const std::stop_token& stop) {
    ::pthread_setname_np(::pthread_self(), "offload");
    std::unique_lock lock(mutex_);
    while (has_work_.wait(lock, stop, [this] { return !works_.empty(); }) &&
           !stop.stop_requested()) {
        std::function<void()> work = std::move(works_.front());
        works_.pop_front();
        lock.unlock();
        std::exchange(work, nullptr)();
        lock.lock();
        ::eventfd_write(finished_.get(), 1);
    }
}

void Offloader::await_next() {
    loop_.when_readable(finished_.get(), [this] {
        if (thread_.get_stop_token().stop_requested()) {
            return;
        }
        std::function<void()> done = [] {};
        if (eventfd_t one = 0; ::eventfd_read(finished_.get(), &one) == 0) {
            const std::scoped_lock lock(mutex_);  // Makes what the work wrote visible here.
            done = std::move(dones_.front());
            dones_.pop_front();
        }
        if (!dones_.empty()) {
            await_next();
        }
        done();
    });
}

}  // namespace ramify::control
