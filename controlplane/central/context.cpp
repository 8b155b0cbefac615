#include "controlplane/central/context.hpp"

namespace ramify::control::central {

void Journal::complain(std::string_view name, std::string_view detail) {
    const std::uint64_t total = ++counters_[name];
    if (Time& quiet_until = quiet_until_[name]; scheduler_.now() >= quiet_until) {
        quiet_until = scheduler_.now() + std::chrono::seconds(10);
        log(log::Level::warning, "{} ({}: {} so far)", detail, name, total);
    }
}

Context::Context(const GatewaySettings& chosen, Scheduler& clock, GatewayPlatform& outside)
    : settings(chosen),
      scheduler(clock),
      platform(outside),
      journal(clock, std::bind_front(&GatewayPlatform::log, &outside)),
      running_(clock, [this] {
          for (const auto& task : std::exchange(tasks_, {})) {
              task();
          }
      }) {}

void Context::later(std::function<void()> task) {
    tasks_.push_back(std::move(task));
    running_.start_within({});
}

std::uint64_t Context::wall_microseconds() const {
    return std::chrono::duration_cast<Duration>(platform.wall_time().time_since_epoch()).count();
}

}  // namespace ramify::control::central
