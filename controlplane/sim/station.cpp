#include "controlplane/sim/station.hpp"

namespace ramify::sim {

std::optional<Way> Station::way_to(Address destination) const {
    if (const auto* pinned = pinned_.longest_match(destination)) {
        return pinned->second;
    }
    const ShortestPaths* paths = medium_.paths();
    for (const Host& port : ports_) {
        if (auto way = paths != nullptr ? paths->way_from(port.link, destination) : std::nullopt) {
            return way;
        }
    }
    return std::nullopt;
}

void Station::send(Bytes ip_packet) {
    const Address destination = destination_of(ip_packet);
    if (const std::optional<Way> way = way_to(destination)) {
        const Address own = std::ranges::find(ports_, way->link, &Host::link)->address;
        medium_.send(way->link, frame_of(own, way->gateway.value_or(destination), ip_packet));
    }
}

}  // namespace ramify::sim
