#include "drivers/port.hpp"

#include <algorithm>
#include <random>

#include "common/log.hpp"
#include "drivers/linux_guard.hpp"
#include "drivers/tap_twin.hpp"

namespace ramify {
namespace {

void warn_unless(const Result<>& result, const PortInfo& port) {
    if (!result) {
        log::warning("{}: {}", port.name, result.error().message);
    }
}

}  // namespace

MacAddress random_local_mac() {
    std::random_device random;
    MacAddress mac;
    std::ranges::generate(mac.bytes, [&] { return static_cast<std::uint8_t>(random()); });
    mac.bytes[0] = 0x02;
    return mac;
}

bool Port::refresh_link() {
    const LinkState now = read_link();
    const std::scoped_lock lock(guard_mutex_);
    for (const std::shared_ptr<LinuxGuard>& guard : {guard_.lock(), bridge_guard_}) {
        if (guard) {
            warn_unless(guard->refresh(), info_);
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
    warn_unless(guard->refresh(), info_);
    const std::scoped_lock lock(guard_mutex_);
    guard_ = guard;
    return guard;
}

void Port::set_bridging(Bridging bridging) {
    const Bridging before = std::exchange(bridging_, bridging);
    if (before == bridging) {
        return;
    }
    if (before == Bridging::none || bridging == Bridging::none) {
        warn_unless(set_promiscuous(bridging != Bridging::none), info_);
    }
    const std::scoped_lock lock(guard_mutex_);
    bridge_guard_.reset();
    if (bridging == Bridging::untagged && info_.shared_with_linux) {
        bridge_guard_ = std::make_shared<LinuxGuard>(info_.linux_name, "");
        warn_unless(bridge_guard_->refresh(), info_);
    }
}

}  // namespace ramify
