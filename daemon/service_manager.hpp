#pragma once

#include <chrono>
#include <functional>
#include <stop_token>
#include <string>
#include <thread>
#include <vector>

/// What a daemon tells systemd. Without $NOTIFY_SOCKET none of it does anything.
namespace ramify::service_manager {

void tell_ready(std::string_view status);
void tell_reloading();
void tell_stopping();

/// A part of a daemon that must work for the daemon to be alive.
struct Vital {
    std::string name;             ///< "the event loop".
    std::function<void()> await;  ///< Returns once the part has shown that it works.
};

/// Feeds systemd's watchdog, if it has one, each time that all vitals have answered.
class Watchdog {
public:
    explicit Watchdog(std::vector<Vital> vitals);

private:
    void run(const std::stop_token& stop) const;
    void await(const Vital& vital) const;

    std::vector<Vital> vitals_;
    std::chrono::microseconds period_{};
    std::jthread thread_;
};

}  // namespace ramify::service_manager
