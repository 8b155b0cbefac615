#include "dataplane/twins.hpp"

#include <deque>

#include <pthread.h>
#include <sys/epoll.h>
#include <sys/resource.h>

#include "common/log.hpp"
#include "dataplane/tables/exit.hpp"

namespace ramify {
namespace {

using namespace std::chrono_literals;

constexpr std::size_t frames_a_turn = 32;

void warn_if_failed(const Result<>& result) {
    if (!result) {
        log::warning("{}", result.error().message);
    }
}

/// Each twin takes a descriptor, and the usual soft limit is 1024.
void allow_many_descriptors() {
    if (rlimit limit{}; ::getrlimit(RLIMIT_NOFILE, &limit) == 0) {
        limit.rlim_cur = limit.rlim_max;
        ::setrlimit(RLIMIT_NOFILE, &limit);
    }
}

}  // namespace

Twins::Twins(std::span<Port* const> ports, Exchange& exchange)
    : ports_(ports),
      exchange_(exchange),
      ready_(::epoll_create1(EPOLL_CLOEXEC)),
      by_id_(limits::interfaces) {
    if (!ready_) {
        throw StartError("cannot make an epoll set: {}; raise the limit on open files",
                         errno_text());
    }
    allow_many_descriptors();
    doorbell_.watch(ready_.get());
    thread_ = std::jthread([this](const std::stop_token& stop) { relay(stop); });
}

Twins::~Twins() {
    thread_.request_stop();
    doorbell_.ring();
    thread_.join();
    // Linux takes some 20 ms to remove a device, and can remove many in the same time.
    constexpr std::size_t at_once = 64;
    std::deque<std::jthread> removers;
    while (!by_name_.empty()) {
        if (removers.size() == at_once) {
            removers.pop_front();
        }
        removers.emplace_back([](ByName::node_type) {}, by_name_.extract(by_name_.begin()));
    }
}

Result<> Twins::prepare(const Interface& interface, const Port& port) {
    if (is_working(interface.name) || prepared_.contains(interface.name)) {
        return {};
    }
    // `settle` gives it its real MTU before the batch is answered.
    const TapTwin::Options options{interface.name, port.info().mac, ethernet::default_mtu,
                                   port.link().up, port.link().point_to_point};
    prepared_.emplace(interface.name, TRY(TapTwin::create(options, ports_)));
    return {};
}

bool Twins::attach(const InterfaceState& interface) {
    const auto prepared = prepared_.find(interface.name.view());
    if (prepared == prepared_.end()) {
        return false;
    }
    auto node = prepared_.extract(prepared);
    detach(node.key());
    Twin twin{std::move(node.mapped()), interface};
    if (interface.vlan == 0) {
        twin.silence = interface.port->silence_linux(twin.device);
    }
    epoll_event event{.events = EPOLLIN, .data = {.u64 = index_of(interface.id)}};
    if (::epoll_ctl(ready_.get(), EPOLL_CTL_ADD, twin.device.descriptor(), &event) != 0) {
        log::warning("{}: cannot hear its twin: {}", node.key(), errno_text());
    }
    const std::scoped_lock lock(mutex_);
    warn_if_failed(twin.device.set_carrier(interface.port->link().up));
    by_id_[index_of(interface.id)] = &by_name_.emplace(node.key(), std::move(twin)).first->second;
    return true;
}

void Twins::detach(const std::string& interface) {
    ByName::node_type node;  // Removing a device takes Linux a while, so this outlives the lock.
    const std::scoped_lock lock(mutex_);
    node = by_name_.extract(interface);
    if (node) {
        by_id_[index_of(node.mapped().place.id)] = nullptr;
    }
}

void Twins::settle(const Tables& tables) {
    prepared_.clear();
    // Only the writer changes the map and the MTUs, so it can read them without the lock.
    for (Twin& twin : by_name_ | std::views::values) {
        const std::uint16_t mtu = mtu_of(tables, *tables.interfaces.by_id(twin.place.id));
        if (std::exchange(twin.mtu, mtu) != mtu) {
            warn_if_failed(twin.device.set_mtu(mtu));
        }
    }
}

bool Twins::revive(const Tables& tables) {
    std::vector<std::string> deleted;
    {
        const std::scoped_lock lock(mutex_);
        for (const auto& [name, twin] : by_name_) {
            if (twin.deleted) {
                deleted.push_back(name);
            }
        }
    }
    for (const std::string& name : deleted) {
        log::warning("{}: its twin was deleted in Linux; making it again", name);
        const InterfaceTable::Record& record = *tables.interfaces.find(name);
        detach(name);
        warn_if_failed(within(name, prepare(record.entry, *record.state->port)));
        attach(*record.state);
    }
    settle(tables);
    return !deleted.empty();
}

Twins::LinuxName Twins::linux_name(std::string_view interface) const {
    const std::scoped_lock lock(mutex_);
    const auto found = by_name_.find(interface);
    if (found == by_name_.end()) {
        return {};
    }
    return {found->second.device.linux_name(), found->second.device.index()};
}

void Twins::follow_link(const Port& port) {
    const std::scoped_lock lock(mutex_);
    for (const Twin& twin : by_name_ | std::views::values) {
        if (twin.place.port == &port) {
            warn_if_failed(twin.device.set_point_to_point(port.link().point_to_point));
            warn_if_failed(twin.device.set_carrier(port.link().up));
        }
    }
}

bool Twins::deliver(std::string_view interface, Bytes frame, Counters& counters) {
    const std::scoped_lock lock(mutex_);
    const auto found = by_name_.find(interface);
    if (found != by_name_.end() && !found->second.device.write(frame)) {
        counters.host_refusals(found->second.place.id).add(1);
        exchange_.captures.dropped(interface, found->second.place.port_id, DropReason::host_refused,
                                   frame);
    }
    return found != by_name_.end();
}

bool Twins::is_working(std::string_view interface) const {
    const std::scoped_lock lock(mutex_);
    const auto found = by_name_.find(interface);
    return found != by_name_.end() && !found->second.deleted;
}

void Twins::relay(const std::stop_token& stop) {
    ::pthread_setname_np(::pthread_self(), "twins");
    while (!stop.stop_requested()) {
        std::array<epoll_event, 64> events{};
        const int count = ::epoll_wait(ready_.get(), events.data(), events.size(), 0);
        if (count <= 0) {
            doorbell_.wait(1s);
            continue;
        }
        bool relayed = false;
        for (const epoll_event& event : std::span(events).first(count)) {
            relayed |= relay_from(static_cast<InterfaceId>(event.data.u64),
                                  (event.events & EPOLLERR) != 0);
        }
        exchange_.mailboxes.front().doorbell.ring();
        if (!relayed) {  // The worker is behind. Meanwhile Linux queues, and counts what it drops.
            std::this_thread::sleep_for(100us);
        }
    }
}

/// True if it took any frame.
bool Twins::relay_from(InterfaceId id, bool failed) {
    const std::scoped_lock lock(mutex_);
    Twin* twin = by_id_[index_of(id)];
    if (twin == nullptr) {
        return false;
    }
    // The event may be that of an earlier twin with this id, so the device is asked again.
    if (pollfd probe{.fd = twin->device.descriptor()}; failed && ::poll(&probe, 1, 0) > 0) {
        ::epoll_ctl(ready_.get(), EPOLL_CTL_DEL, probe.fd, nullptr);
        twin->deleted = true;
        return false;
    }
    RecordRing<Errand>& ring = exchange_.from_host;
    std::array<std::uint8_t, RecordRing<Errand>::longest_frame> room;
    std::size_t count = 0;
    for (; count < frames_a_turn && ring.has_room(); ++count) {
        const Bytes frame = twin->device.read(room);
        if (frame.empty()) {
            break;
        }
        ring.push({Errand::Kind::frame, id, twin->place.serial}, frame);
    }
    return count != 0;
}

}  // namespace ramify
