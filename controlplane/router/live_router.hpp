#pragma once

#include "controlplane/router/call_gate.hpp"
#include "controlplane/router/dataplane_link.hpp"
#include "controlplane/router/legacy.hpp"
#include "controlplane/router/runtime.hpp"
#include "controlplane/router/watches.hpp"

namespace ramify::control {

/// The loop, the protocol machines on it and their link to the data plane, under settings that can
/// change. One thread at a time, and not the loop's, calls what is not an accessor.
class LiveRouter {
public:
    /// Returns once the data plane is up to date, or is found absent. Throws StartError.
    explicit LiveRouter(ControlConfig config);

    Loop& loop() { return loop_; }
    /// A reload makes a new one in the same place. A thread that reads it in more than one task of
    /// the loop, or outside any, holds a pass of `gate()` meanwhile.
    Runtime& runtime() { return *runtime_; }  // NOLINT(bugprone-unchecked-optional-access)
    Watches& watches() { return watches_; }
    CallGate& gate() { return gate_; }

    /// Whether `change` would have to start the protocols anew, as things stand.
    bool needs_renewal(const ControlConfig& wanted);
    void change(ControlConfig wanted);
    /// Sends the protocols' last packets.
    void shut_down();

private:
    void connect();
    void handle(event::Any event);
    std::vector<std::string> note_interfaces(const event::Interfaces& interfaces);
    void forget_departed();

    /// These three are for the loop, with `mutex_` held.
    bool is_in_use(const std::string& interface) const;
    bool fits_in_place(const ControlConfig& wanted);
    bool change_in_place(const ControlConfig& wanted);

    void await_recovery();
    void renew(ControlConfig wanted);

    /// The loop holds it to write `config_`, and the link to read that and to write `listed_`.
    std::mutex mutex_;
    ControlConfig config_;
    std::set<std::string> listed_;  ///< The interfaces that the link has last seen.
    std::set<std::string> known_;   ///< Those that the loop has.
    /// Those that have left the file. They keep their settings until the data plane deletes them.
    std::set<std::string> departing_;

    Loop loop_;
    std::optional<Runtime> runtime_;
    Watches watches_;
    std::optional<Legacy> legacy_;
    bool is_deaf_ = false;                           ///< To the link, while that is being replaced.
    std::chrono::steady_clock::time_point started_;  ///< When the present machines were.
    CallGate gate_;
    std::jthread thread_;
    std::optional<DataplaneLink> link_;
};

}  // namespace ramify::control
