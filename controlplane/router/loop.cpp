#include "controlplane/router/loop.hpp"

#include <condition_variable>
#include <map>
#include <mutex>

#include <boost/asio/executor_work_guard.hpp>
#include <boost/asio/io_context.hpp>
#include <boost/asio/posix/stream_descriptor.hpp>
#include <boost/asio/post.hpp>
#include <boost/asio/steady_timer.hpp>
#include <fcntl.h>
#include <pthread.h>

namespace ramify::control {
namespace {

namespace asio = boost::asio;

Time real_time() {
    return std::chrono::time_point_cast<Duration>(std::chrono::steady_clock::now());
}

}  // namespace

class Loop::Parts {
public:
    Scheduler& scheduler() { return scheduler_; }

    void run(const std::stop_token& stop) {
        ::pthread_setname_np(::pthread_self(), "loop");
        const auto keep_running = asio::make_work_guard(context_);
        const std::stop_callback end(stop, [this] { context_.stop(); });
        catch_up();
        context_.run();
    }

    void post(Task task) {
        std::unique_lock lock(mutex_);
        has_room_.wait(lock, [this] { return queued_ < most_tasks; });
        ++queued_;
        lock.unlock();
        asio::post(context_, [this, task = std::move(task)]() mutable {
            make_room();
            perform(task);
        });
    }

    void when_readable(int number, Task task) {
        auto found = descriptors_.find(number);
        if (found == descriptors_.end()) {
            // Asio closes what it is given.
            const int copy = ::fcntl(number, F_DUPFD_CLOEXEC, 0);
            found = descriptors_.try_emplace(number, context_, copy).first;
        }
        found->second.async_wait(Descriptor::wait_read,
                                 [this, era = era_, task = std::move(task)](auto) mutable {
                                     if (era == era_) {
                                         perform(task);
                                     }
                                 });
    }

    void forget_descriptors() {
        ++era_;
        descriptors_.clear();
    }

private:
    using Descriptor = asio::posix::stream_descriptor;

    void make_room() {
        const std::scoped_lock lock(mutex_);
        --queued_;
        has_room_.notify_one();
    }

    void perform(Task& task) {
        scheduler_.advance_to(real_time());
        task();
        catch_up();
    }

    /// An alarm that is too early stays: waking for nothing is cheaper than moving it each time.
    void catch_up() {
        scheduler_.advance_to(real_time());
        const auto deadline = scheduler_.next_deadline();
        if (!deadline || (alarm_time_ && *alarm_time_ <= *deadline)) {
            return;
        }
        alarm_time_ = deadline;
        alarm_.expires_at(*deadline);
        alarm_.async_wait([this](boost::system::error_code cancelled) {
            if (!cancelled) {
                alarm_time_.reset();
                catch_up();
            }
        });
    }

    Scheduler scheduler_{real_time()};
    asio::io_context context_{1};
    asio::steady_timer alarm_{context_};
    std::optional<Time> alarm_time_;
    std::map<int, Descriptor> descriptors_;
    std::uint64_t era_ = 0;

    std::mutex mutex_;
    std::condition_variable has_room_;
    std::ptrdiff_t queued_ = 0;
};

Loop::Loop() : parts_(std::make_unique<Parts>()) {}

Loop::~Loop() = default;

Scheduler& Loop::scheduler() {
    return parts_->scheduler();
}

void Loop::run(const std::stop_token& stop) {
    parts_->run(stop);
}

void Loop::post(Task task) {
    parts_->post(std::move(task));
}

void Loop::when_readable(int descriptor, Task task) {
    parts_->when_readable(descriptor, std::move(task));
}

void Loop::forget_descriptors() {
    parts_->forget_descriptors();
}

}  // namespace ramify::control
