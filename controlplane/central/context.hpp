#pragma once

#include <deque>

#include "controlplane/central/platform.hpp"
#include "controlplane/core/scheduler.hpp"

namespace ramify::control::central {

/// Counts events, and logs each kind of trouble at most every 10 s.
class Journal {
public:
    using Sink = std::function<void(log::Level, std::string_view)>;

    Journal(const Scheduler& scheduler, Sink sink)
        : scheduler_(scheduler), sink_(std::move(sink)) {}

    template <class... Args>
    void log(log::Level level, fmt::format_string<Args...> text, Args&&... args) const {
        sink_(level, fmt::format(text, std::forward<Args>(args)...));
    }

    /// `name` is a literal, and public: scripts match on it.
    void count(std::string_view name, std::uint64_t amount = 1) { counters_[name] += amount; }
    void complain(std::string_view name, std::string_view detail);
    const std::map<std::string_view, std::uint64_t>& counters() const { return counters_; }

private:
    const Scheduler& scheduler_;
    Sink sink_;
    std::map<std::string_view, std::uint64_t> counters_;
    std::map<std::string_view, Time> quiet_until_;
};

/// What the parts of a gateway share.
class Context {
public:
    Context(const GatewaySettings& chosen, Scheduler& clock, GatewayPlatform& outside);

    /// Runs `task` once the present event is over.
    void later(std::function<void()> task);
    /// Since 1970.
    std::uint64_t wall_microseconds() const;
    const std::string& name_of(RouterIndex router) const { return settings.routers[router].name; }

    const GatewaySettings& settings;
    Scheduler& scheduler;
    GatewayPlatform& platform;
    Journal journal;

private:
    std::deque<std::function<void()>> tasks_;
    Timer running_;
};

inline bool is_in_any(std::span<const Prefix> prefixes, Group group) {
    return std::ranges::any_of(prefixes,
                               [&](Prefix prefix) { return prefix.contains(group.address()); });
}

}  // namespace ramify::control::central
