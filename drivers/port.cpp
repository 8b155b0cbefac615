#include "drivers/port.hpp"

#include "common/log.hpp"
#include "drivers/linux_guard.hpp"
#include "drivers/tap_twin.hpp"

namespace ramify {

bool Port::refresh_link() {
    const LinkState now = read_link();
    const std::scoped_lock lock(guard_mutex_);
    if (const std::shared_ptr guard = guard_.lock()) {
        if (const Result<> guarded = guard->refresh(); !guarded) {
            log::warning("{}: {}", info_.name, guarded.error().message);
        }
    }
    const LinkState before = link_.exchange(now, std::memory_order_relaxed);
    if (before != now) {
        ++link_changes_;
    }
    return before.up != now.up;
}

Port::Silence Port::silence_linux(const TapTwin& twin) {
    if (!info_.shared_with_linux) {
        return nullptr;
    }
    const auto guard = std::make_shared<LinuxGuard>(info_.linux_name, twin.linux_name());
    if (const Result<> guarded = guard->refresh(); !guarded) {
        log::warning("{}: {}", info_.name, guarded.error().message);
    }
    const std::scoped_lock lock(guard_mutex_);
    guard_ = guard;
    return guard;
}

}  // namespace ramify
