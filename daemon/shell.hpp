#pragma once

#include <mutex>

#include "common/run_directory.hpp"
#include "daemon/admin_service.hpp"
#include "daemon/revision.hpp"
#include "daemon/service_manager.hpp"

namespace ramify {

/// A daemon's dealings with whoever runs it: its file, signals, and systemd.
class Shell {
public:
    static constexpr std::size_t most_lines = 100;  ///< Of changes, and of warnings.

    /// Applies a listener's changed settings. A failure leaves it as it was.
    using Listen = std::function<Result<>(const ListenerSettings&)>;

    struct Duties {
        std::string status;  ///< Follows "ready at SOCKET" in the log.
        ReloadPlanner plan;
        Listen listen_api;
        Listen listen_metrics;  ///< Without it, such a change takes a restart.
        std::vector<service_manager::Vital> vitals;
    };

    struct Report {
        std::string digest;
        std::vector<std::string> changes;
        std::size_t change_count = 0;
        std::vector<std::string> warnings;
    };

    /// Reads the file, and leaves signals to `serve`. Threads inherit that, so this comes first.
    /// Throws StartError.
    explicit Shell(std::string path);

    const std::string& path() const { return path_; }
    /// The file's, as it was at start. Call it once.
    std::string take_text() { return std::move(first_text_); }
    /// Takes the file's settings for the log and the listeners.
    void adopt(log::Level level, Listeners listeners);
    /// For the daemon's server, which must end before the shell does.
    ServerPlan server_plan(const SocketClaim& claim) const;

    /// Publishes the socket, and reloads on each SIGHUP until SIGTERM or SIGINT comes. Nothing of
    /// `duties` is used after that.
    void serve(const SocketClaim& claim, Duties duties);

    /// For any thread; callers take turns. See ReloadRequest in admin.proto.
    Result<Report> reload(bool check_only, std::string_view digest);

private:
    Result<Report> revise(bool check_only, std::string_view digest);
    Result<> add_own_changes(const Revision& revision, ReloadPlan& plan) const;
    Result<> apply(ReloadPlan& plan);
    Result<> listen(const Listeners& wanted);

    std::string path_;
    std::string first_text_;
    std::mutex mutex_;
    ConfigKeys keys_;  ///< Of the text that is in force.
    log::Level file_level_ = log::Level::info;
    Listeners listeners_;
    std::string status_;
    Duties duties_;  ///< Empty before and after `serve`.
    AdminService admin_{*this};
};

}  // namespace ramify
