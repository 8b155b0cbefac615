#include "controlplane/sim/bridge/lan.hpp"

namespace ramify::sim::bridge {

Device& Lan::add_bridge(DevicePlan plan) {
    Device& device = bridges_.emplace_back(*this, bridges_.size() + 1, std::move(plan));
    for (const auto& [name, port] : device.ports()) {
        segments_[port.segment].push_back(
            {&port, std::bind_front(&Device::receive, &device, name)});
    }
    return device;
}

Host& Lan::add_host(const Segment& segment, HostPlan plan) {
    Host& host = hosts_.emplace_back(*this, hosts_.size() + 1, segment, plan);
    segments_[segment].push_back({&host, std::bind_front(&Host::receive, &host)});
    return host;
}

std::map<Segment, std::size_t> Lan::probe(Host& sender, const BridgeGroup& group) {
    copies_.clear();
    sender.send_data(group);
    run(latency * (bridges_.size() + 2));
    return copies_;
}

void Lan::send(const Segment& segment, Octets frame, const void* sender) {
    if (const auto parsed = Frame::parse(frame)) {
        if (is_data(*parsed)) {
            ++copies_[segment];
        }
        if (tap) {
            tap(segment, *parsed);
        }
    }
    if (in_flight_.size() < most_in_flight) {
        in_flight_.post(latency, [&all = segments_[segment], sender, octets = std::move(frame)] {
            for (const Attached& each : all) {
                if (each.identity != sender) {
                    each.receive(octets);
                }
            }
        });
    }
}

/// Each bridge joins the segments of its forwarding ports into one piece.
void Lan::port_opened() {
    std::map<Segment, Segment> joined_to;
    const auto piece_of = [&](Segment segment) {
        while (joined_to.contains(segment)) {
            segment = joined_to.at(segment);
        }
        return segment;
    };
    for (const Device& device : bridges_) {
        const std::vector<Segment> open = device.forwarding_segments();
        for (std::size_t i = 1; i < open.size(); ++i) {
            if (piece_of(open[0]) == piece_of(open[i])) {
                note(device.name(), "is part of a loop");
                ++loops_;
                return;
            }
            joined_to.emplace(piece_of(open[i]), piece_of(open[0]));
        }
    }
}

}  // namespace ramify::sim::bridge
