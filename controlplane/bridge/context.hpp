#pragma once

#include <map>
#include <string>

#include "controlplane/bridge/packet.hpp"
#include "controlplane/core/platform.hpp"
#include "controlplane/core/scheduler.hpp"

namespace ramify::control::bridge {

enum class StpState : std::uint8_t { disabled, blocking, listening, learning, forwarding };
inline constexpr std::array<std::string_view, 5> stp_state_names{
    "disabled", "blocking", "listening", "learning", "forwarding"};

/// A port, as all of a bridge's machines see it.
struct Port {
    std::string name;
    MacAddress mac;
    const BridgePortSettings& settings;
    StpState state = StpState::disabled;  ///< The spanning tree's to change, like the next two.
    Time since;
    bool is_edge = false;
    mutable Counters counters;

    bool forwards() const { return state == StpState::forwarding; }
};

/// What the machines of one bridge share: its ports, its settings, and the way out.
struct Context {
    const ControlConfig& config;
    Scheduler& scheduler;
    Platform& platform;
    std::string name;
    MacAddress mac;
    const BridgeSettings& settings;
    std::map<std::string, Port, std::less<>> ports;

    Time now() const { return scheduler.now(); }

    void send(const Port& port, const Octets& frame, const Counter& counter) const {
        platform.send_frame(port.name, frame);
        ++port.counters[counter];
    }

    /// Counts something that was refused, and logs the first of its kind on that port.
    void refuse(const Port& port, const Counter& reason) const {
        if (++port.counters[reason] == 1) {
            log(log::Level::warning, "{} on {}: {} More are only counted.", reason.name, port.name,
                reason.description);
        }
    }

    template <class... Args>
    void log(log::Level level, fmt::format_string<Args...> text, Args&&... args) const {
        if (level >= config.log_level) {
            platform.log(level, name + ": " + fmt::format(text, std::forward<Args>(args)...));
        }
    }
};

}  // namespace ramify::control::bridge
