#pragma once

#include <condition_variable>
#include <thread>

#include "controlplane/controller/etcd.hpp"
#include "controlplane/controller/seat.hpp"

namespace ramify::controller {

/// Seats a gateway whenever etcd lets this process lead, on a thread of its own. Whoever makes the
/// leader's key leads, for as long as its lease keeps the key there.
class Election {
public:
    /// The first three must outlive it. Returns after a first try. Throws if etcd answers, and the
    /// prefix holds what this release cannot use.
    Election(Etcd& etcd, control::Loop& loop, Seat& seat, std::string name);
    Election(const Election&) = delete;
    Election& operator=(const Election&) = delete;
    /// Ends the term, and gives up the lease.
    ~Election();

private:
    struct Victory {
        Etcd::Lease lease{};
        std::int64_t revision = 0;
    };

    void run(const std::stop_token& stop);
    /// These fail for what keeps this process from leading or from storing.
    Result<> watch();
    Result<> defend();
    Result<> campaign();
    Result<> take_office(Victory victory);
    Result<> check_format();

    void step_down(const std::string& why);
    void publish(const Result<>& outcome);

    Etcd& etcd_;
    control::Loop& loop_;
    Seat& seat_;
    std::string name_;
    std::optional<Victory> victory_;
    std::string leader_;
    Seat::News published_;
    /// After resigning it leaves the field to the others for a while.
    std::chrono::steady_clock::time_point abstains_until_;
    Error abstention_;

    std::mutex mutex_;
    std::condition_variable_any has_resigned_;
    std::optional<Error> resignation_;
    std::jthread thread_;
};

}  // namespace ramify::controller
