#pragma once

#include "controlplane/core/scheduler.hpp"
#include "controlplane/core/signal.hpp"

namespace ramify::control {

/// The time after a restart in which the data plane still forwards as an earlier run left it.
///
/// First the router listens, for as long as any protocol holds it there: what it knows is partial,
/// and would mislead its neighbours. Then it speaks, but for `restart_grace` takes nothing back
/// that the earlier run said or did, since hosts and neighbours may not have answered yet.
class Recovery {
public:
    Recovery(const ControlConfig& config, Scheduler& scheduler)
        : config_(config), grace_(scheduler, [this] { ended(); }) {}

    /// Something of an earlier run has been found.
    void begin() {
        if (!is_listening()) {
            grace_.start(config_.restart_grace);
        }
    }
    /// Never with a `restart_grace` of 0.
    bool is_under_way() const {
        return is_listening() || (grace_.running() && config_.restart_grace > Duration::zero());
    }
    bool is_listening() const { return holds_ != 0; }

    /// Only while it is under way. Each needs one `release`.
    void hold() {
        ++holds_;
        grace_.stop();
    }
    void release() {
        if (--holds_ == 0) {
            grace_.start(config_.restart_grace);
            listened();
        }
    }

    Signal<> listened;
    Signal<> ended;

private:
    const ControlConfig& config_;
    Timer grace_;
    unsigned holds_ = 0;
};

}  // namespace ramify::control
