#include "controlplane/dvmrp/packet.hpp"
#include "tests/fuzz/target.hpp"

void ramify::fuzzing::run(Bytes input) {
    using namespace control::dvmrp;
    if (auto packet = Packet::parse(input)) {
        if (auto* report = std::get_if<Report>(&packet->body)) {
            report->illegal = 0;
        }
        require(Packet::parse(packet->serialise()) == packet);
    }
}
