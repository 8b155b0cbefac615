#include "daemon/service_manager.hpp"

#include <condition_variable>
#include <future>

#include <pthread.h>
#include <systemd/sd-daemon.h>

#include "common/error.hpp"
#include "common/log.hpp"

namespace ramify::service_manager {
namespace {

void notify(const std::string& state) {
    if (const int status = sd_notify(0, state.c_str()); status < 0) {
        log::debug("cannot write to $NOTIFY_SOCKET: {}", errno_text(-status));
    }
}

}  // namespace

void tell_ready(std::string_view status) {
    // Another line would be another assignment.
    notify(fmt::format("READY=1\nSTATUS={}", status.substr(0, status.find('\n'))));
}

void tell_reloading() {
    const auto now = std::chrono::steady_clock::now().time_since_epoch();
    notify(fmt::format("RELOADING=1\nMONOTONIC_USEC={}\nSTATUS=reloading",
                       std::chrono::floor<std::chrono::microseconds>(now).count()));
}

void tell_stopping() {
    notify("STOPPING=1\nSTATUS=stopping");
}

Watchdog::Watchdog(std::vector<Vital> vitals) : vitals_(std::move(vitals)) {
    if (std::uint64_t timeout = 0; sd_watchdog_enabled(0, &timeout) > 0) {
        period_ = std::chrono::microseconds(timeout / 4);
        thread_ = std::jthread([this](const std::stop_token& stop) { run(stop); });
    }
}

void Watchdog::run(const std::stop_token& stop) const {
    ::pthread_setname_np(::pthread_self(), "watchdog");
    std::mutex mutex;
    std::unique_lock lock(mutex);
    std::condition_variable_any never;
    while (!stop.stop_requested()) {
        for (const Vital& vital : vitals_) {
            await(vital);
        }
        notify("WATCHDOG=1");
        never.wait_for(lock, stop, period_, [] { return false; });
    }
}

/// On another thread, so that the log names the part before systemd ends the process.
void Watchdog::await(const Vital& vital) const {
    const auto answer = std::async(std::launch::async | std::launch::deferred, vital.await);
    const bool is_late = answer.wait_for(2 * period_) == std::future_status::timeout;
    if (is_late) {
        log::warning("no sign of life from {}; the watchdog goes unfed", vital.name);
    }
    answer.wait();
    if (is_late) {
        log::info("a sign of life from {} again", vital.name);
    }
}

}  // namespace ramify::service_manager
