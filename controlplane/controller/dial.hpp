#pragma once

#include <chrono>
#include <future>
#include <map>
#include <memory>

#include "controlplane/core/scheduler.hpp"
#include "rpc/channel.hpp"

namespace ramify::controller {

/// How far the scheduler is behind real time, as after a pause of the process.
inline Duration lag_of(const control::Scheduler& scheduler) {
    return std::chrono::duration_cast<Duration>(std::chrono::steady_clock::now() - scheduler.now());
}

/// When to try again. It counts from real time, so that no tries are made up for.
inline Duration redial_delay(const control::Scheduler& scheduler) {
    return std::chrono::milliseconds(100) + lag_of(scheduler);
}

/// Opens a process's channels to routers and root controllers. No call blocks. A `place` is as from
/// `ApiAddress::to_string`.
class Dialer {
public:
    explicit Dialer(std::optional<TlsSettings> tls) : tls_(std::move(tls)) {}

    /// A new channel, with the latest certificate that was whole. A Unix socket must have a
    /// listener.
    Result<std::shared_ptr<grpc::Channel>> dial(const std::string& place);

    /// Why a session was lost, in plain words. What is wrong with a handshake is looked into
    /// meanwhile, and told at a later failure.
    std::string explain(const std::string& place, const Error& why);

private:
    using Clock = std::chrono::steady_clock;

    struct Finding {
        Result<> result;
        Clock::time_point time;
    };

    Result<> renew_credentials();
    void collect_probe();

    std::optional<TlsSettings> tls_;
    Credentials credentials_;
    Clock::time_point read_at_;
    std::map<std::string, Finding> findings_;
    std::string probed_;
    std::future<Result<>> probe_;
};

}  // namespace ramify::controller
