#include "controlplane/mtrace/packet.hpp"
#include "tests/fuzz/target.hpp"

void ramify::fuzzing::run(Bytes input) {
    using control::mtrace::Packet;
    if (const auto packet = Packet::parse(input)) {
        require(Packet::parse(packet->serialise()) == packet);
    }
}
