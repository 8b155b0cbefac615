#include "controlplane/sim/bridge/device.hpp"

#include <ranges>

namespace ramify::sim::bridge {

Device::Device(Wire& wire, std::size_t number, DevicePlan plan)
    : wire_(wire), name_(std::move(plan.name)) {
    const auto mac = [&](std::size_t port) {
        return MacAddress::from_bits(0x0200'0000'0000U | number << 8U | port);
    };
    const std::string own(interface);
    config_.interfaces[own].bridge = plan.settings;
    bridge_ = {.entry = {own, BridgeLink{.mac = mac(0), .stp = plan.settings.stp.enabled}},
               .mac = mac(0),
               .up = true};
    for (PortPlan& port : plan.ports) {
        std::string name = port.segment;
        while (ports_.contains(name)) {
            name += '+';
        }
        const Interface entry{.name = name, .link = PortLink{name}, .bridge = own};
        const MacAddress address = mac(ports_.size() + 1);
        ports_[name] = {port.segment, port.settings.cost, {entry, address, true}};
        config_.interfaces[name].bridge_port = std::move(port.settings);
    }
    restart_dataplane();
}

void Device::set_link(const std::string& port, bool up) {
    wire_.note(name_, fmt::format("the link of {} goes {}", port, up ? "up" : "down"));
    control::bridge::Attachment& attachment = ports_.at(port).attachment;
    attachment.up = up;
    forwarder_.set_port(port, {.mac = attachment.mac, .up = up});
    if (machines_) {
        machines_->set_link(port, up);
    }
    wire_.port_opened();
}

void Device::stop_control() {
    wire_.note(name_, "the control plane stops");
    machines_.reset();
}

/// What the new run does not write again is swept.
void Device::start_control() {
    wire_.note(name_, "the control plane starts");
    std::vector<control::bridge::Attachment> all{bridge_};
    for (const auto& [name, port] : ports_) {
        all.push_back(port.attachment);
        all.back().is_router = members_.contains({name, {}, control::bridge::protocol_of({})});
    }
    const std::set<BridgeMemberKey> marked = std::exchange(members_, {});
    machines_ = std::make_unique<control::bridge::Router>(config_, wire_.scheduler, *this);
    machines_->set_interfaces(all);
    machines_->set_static_members(statics_);
    for (const BridgeMemberKey& key : marked) {
        if (!members_.contains(key)) {
            forwarder_.apply({Operation::erase, BridgeMember{key}});
        }
    }
}

void Device::restart_dataplane() {
    wire_.note(name_, "the data plane starts");
    forwarder_ = {};
    members_.clear();
    statics_.clear();
    forwarder_.apply({Operation::put, bridge_.entry});
    for (auto& [name, port] : ports_) {
        port.attachment.state.reset();
        forwarder_.set_port(name, {.mac = port.attachment.mac, .up = port.attachment.up});
        forwarder_.apply({Operation::put, port.attachment.entry});
    }
    start_control();
}

void Device::add_member(const std::string& port, const BridgeGroup& group) {
    forwarder_.apply(
        {Operation::put, BridgeMember{statics_.emplace_back(BridgeMemberKey{port, group})}});
    machines_->set_static_members(statics_);
}

void Device::receive(const std::string& port, const Octets& frame) {
    if (!ports_.at(port).attachment.up) {
        return;
    }
    forwarder_.now = wire_.scheduler.now().time_since_epoch();
    reference::Outcome outcome = forwarder_.receive(port, frame);
    for (reference::Outcome::Sent& sent : outcome.sent) {
        const Port& output = ports_.at(sent.interface);
        wire_.send(output.segment, std::move(sent.frame), &output);
    }
    if (outcome.port_punt && machines_) {
        machines_->receive(port, outcome.port_punt->frame);
    }
}

std::vector<Segment> Device::forwarding_segments() const {
    const PortState unwritten =
        std::get<BridgeLink>(bridge_.entry.link).stp ? PortState::blocking : PortState::forwarding;
    std::vector<Segment> segments;
    for (const Port& port : ports_ | std::views::values) {
        if (port.attachment.up &&
            port.attachment.state.value_or(unwritten) == PortState::forwarding) {
            segments.push_back(port.segment);
        }
    }
    return segments;
}

control::bridge::PortStatus Device::status(const std::string& port) const {
    return list_ports(*machines_).at(std::distance(ports_.begin(), ports_.find(port)));
}

void Device::send_frame(const std::string& port, const Octets& frame) {
    if (const Port& output = ports_.at(port); output.attachment.up) {
        wire_.send(output.segment, frame, &output);
    }
}

void Device::write(Update update) {
    forwarder_.apply(update);
    const bool is_put = update.operation == Operation::put;
    if (const auto* port = std::get_if<BridgePort>(&update.entry)) {
        ports_.at(port->interface).attachment.state =
            is_put ? std::optional(port->state) : std::nullopt;
        if (port->state == PortState::forwarding) {
            wire_.port_opened();
        }
    } else if (const auto* member = std::get_if<BridgeMember>(&update.entry)) {
        members_.erase(member->key);
        if (is_put) {
            members_.insert(member->key);
        }
    } else {
        control_ = std::get<BridgeControl>(update.entry);
    }
}

void Device::log(log::Level /*level*/, std::string_view message) {
    wire_.note(name_, message.substr(interface.size() + 2));
}

}  // namespace ramify::sim::bridge
