#include "controlplane/dvmrp/packet_rfc1075.hpp"
#include "tests/fuzz/target.hpp"

void ramify::fuzzing::run(Bytes input) {
    using namespace control::dvmrp;
    auto packet = rfc1075::parse(input);
    if (!packet) {
        return;
    }
    if (auto* response = std::get_if<rfc1075::Response>(&*packet)) {
        // Without the defaults, the routes may need more than one message.
        for (const auto& part : rfc1075::pack_responses(response->routes, longest_message)) {
            require(rfc1075::parse(rfc1075::serialise(part)) == rfc1075::Packet(part));
        }
    } else if (const auto message = rfc1075::serialise(*packet);
               message.size() <= longest_message) {
        // A message with no command at all comes back with a count of 0, which is an error.
        const auto again = rfc1075::parse(message);
        require(again == packet || message.size() == 8);
    }
}
