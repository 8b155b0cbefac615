#pragma once

#include <set>

#include "controlplane/bridge/status.hpp"
#include "controlplane/sim/bridge/wire.hpp"
#include "controlplane/sim/reference_forwarder.hpp"

namespace ramify::sim::bridge {

struct PortPlan {
    Segment segment;
    BridgePortSettings settings;
};

struct DevicePlan {
    std::string name;
    BridgeSettings settings;
    /// Each has its segment's name, with a + for each earlier one on that segment.
    std::vector<PortPlan> ports;
};

/// A bridge: the real machines, on the reference forwarder.
class Device final : public control::Platform {
public:
    static constexpr std::string_view interface = "br0";

    struct Port {
        Segment segment;
        std::uint16_t cost = 0;
        control::bridge::Attachment attachment;
    };

    /// `number` makes its Ethernet addresses.
    Device(Wire& wire, std::size_t number, DevicePlan plan);

    void set_link(const std::string& port, bool up);
    /// The tables stay as they are.
    void stop_control();
    /// Replaces any that runs.
    void start_control();
    /// The tables are lost.
    void restart_dataplane();
    /// By hand.
    void add_member(const std::string& port, const BridgeGroup& group);
    void receive(const std::string& port, const Octets& frame);

    const std::string& name() const { return name_; }
    const std::map<std::string, Port>& ports() const { return ports_; }
    /// One for each port that has a link and forwards.
    std::vector<Segment> forwarding_segments() const;
    /// Those that the machines have written.
    const std::set<BridgeMemberKey>& members() const { return members_; }
    const BridgeControl& control() const { return control_; }
    /// These three need a control plane that runs.
    control::bridge::Router& machines() const { return *machines_; }
    control::bridge::BridgeStatus status() const { return list_bridges(*machines_).front(); }
    control::bridge::PortStatus status(const std::string& port) const;

    void send_frame(const std::string& port, const Octets& frame) override;
    void write(Update update) override;
    void log(log::Level level, std::string_view message) override;

private:
    /// A bridge's machines use none of these.
    void send(const std::string& /*interface*/, Octets /*packet*/) override {}
    void read_counts(Flow /*flow*/, const std::string& /*input*/, const std::string& /*output*/,
                     std::function<void(control::TrafficCounts)> /*done*/) override {}
    std::chrono::system_clock::time_point wall_time() const override { return {}; }

    Wire& wire_;
    std::string name_;
    ControlConfig config_;
    control::bridge::Attachment bridge_;
    std::map<std::string, Port> ports_;
    reference::Forwarder forwarder_;
    std::set<BridgeMemberKey> members_;
    std::vector<BridgeMemberKey> statics_;
    BridgeControl control_;
    std::unique_ptr<control::bridge::Router> machines_;
};

}  // namespace ramify::sim::bridge
