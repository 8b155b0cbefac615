#pragma once

#include <set>

#include "controlplane/core/recovery.hpp"
#include "controlplane/host/mirror.hpp"
#include "controlplane/router/events.hpp"
#include "controlplane/router/loop.hpp"

namespace ramify::control {

/// Makes Linux the router's host stack: asks for the twins, and runs the Mirror at the pace at
/// which the data plane takes its updates.
class HostStack {
public:
    /// The Mirror pauses at this backlog, which is thus about all that a multicast route waits for.
    static constexpr std::size_t most_backlog = Outbox::batch_size;
    static constexpr std::size_t most_stations = 4096;

    /// Updates go through `platform`, which puts them in the Outbox. `on_refusal` hears of the
    /// routes that Linux would not `install`.
    HostStack(const ControlConfig& config, Loop& loop, Platform& platform,
              std::function<void(Prefix, const Error&)> on_refusal);

    /// At the first connection a twin can only be of an earlier run, so any begins the recovery.
    /// The routes which that run has left in Linux then stay until its end.
    void take_over(const event::Interfaces& interfaces, Recovery& recovery);
    /// States everything again, and then ends the replacement that `outbox` has begun.
    void restate(std::shared_ptr<Outbox> outbox);
    void disconnect();
    void set_interfaces(std::vector<event::InterfaceState> interfaces);
    /// The data plane would not make a twin.
    void refused(const std::string& interface, const Error& error);
    /// The backlog has shrunk.
    void resume();

    void install(Operation operation, UnicastRoute route) {
        mirror_.install(operation, std::move(route));
    }
    void want(const NeighborKey& neighbor);
    /// Notes a packet's sender. Without a twin there is no ARP, and this is all that there is to
    /// know of the neighbours that prunes, grafts and OSPF's packets go to.
    void overhear(const event::Packet& packet);

    const UnicastRoute* route_to(Address destination) const {
        return mirror_.route_to(destination);
    }
    /// The interface's twin, or 0.
    int twin_of(const std::string& interface) const;

private:
    enum class Stage : std::uint8_t { disconnected, making_twins, mirroring };

    bool needs_twin(const event::InterfaceState& interface) const;
    void ask_for_twins(bool again);
    void tell_mirror();
    bool can_mirror() const;

    const ControlConfig& config_;
    Loop& loop_;
    Platform& platform_;
    host::Mirror mirror_;
    Timer grace_;  ///< For the routes that an earlier run has left in Linux.
    std::shared_ptr<Outbox> outbox_;
    const Recovery* recovery_ = nullptr;
    Stage stage_ = Stage::disconnected;
    bool is_waiting_ = false;  ///< For the Mirror's descriptor.

    std::map<std::string, event::InterfaceState> interfaces_;
    std::set<std::string> awaited_;
    std::set<std::string> refused_;
    std::map<NeighborKey, MacAddress> stations_;
};

}  // namespace ramify::control
