#pragma once

#include <chrono>
#include <map>
#include <memory>
#include <mutex>

#include "rpc/server_plan.hpp"

namespace ramify {

/// Who is at the other end of a connection.
struct Caller {
    std::string host;
    std::vector<std::string> names;  ///< In its certificate.
};

/// Decides which calls from TCP are served: by identity, by method, and by how many are open or
/// were made lately. Any thread may use it.
class Gate {
public:
    using Clock = std::chrono::steady_clock;

    /// A call that was admitted. It counts as open until `close`, or until nobody holds it.
    struct Pass {
        std::uint64_t id = 0;
        std::string client;
        bool may_write = false;
        const RemoteShare* share = nullptr;
    };

    explicit Gate(const ServerPlan& plan);

    void configure(const ListenerSettings& settings);

    /// `path` is "/SERVICE/METHOD". Fails with `not_owner` for a caller that is not listed,
    /// `denied` for one that may only read, `full` at a limit, and `unsupported` for a service that
    /// is not here.
    Result<std::shared_ptr<const Pass>> admit(const Caller& caller, std::string_view path,
                                              Clock::time_point now);
    std::shared_ptr<const Pass> find(std::uint64_t id);
    void close(const Pass& pass);
    /// False if the caller has lost the privilege that the pass has.
    bool still_admits(const Caller& caller, const Pass& pass);

    /// Counts a further message of a stream as a call. Returns how long it must wait for that.
    Clock::duration pace(const Pass& pass, Clock::time_point now);

private:
    Result<Pass> authorize(const Caller& caller, std::string_view path) const;
    Result<> check_room(const Pass& wanted, std::string_view method);
    Result<> check_rate(const std::string& client, Clock::time_point now);
    Clock::duration call_cost() const;

    std::vector<Served> services_;
    std::size_t most_calls_;
    std::mutex mutex_;
    ListenerSettings settings_;
    std::uint64_t last_id_ = 0;
    std::map<std::uint64_t, std::weak_ptr<const Pass>> open_;
    /// When each client's calls so far are paid for. It may be one second ahead.
    std::map<std::string, Clock::time_point> paid_at_;
};

}  // namespace ramify
