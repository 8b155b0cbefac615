#include "controlplane/core/message.hpp"

#include "tests/fuzz/target.hpp"

void ramify::fuzzing::run(Bytes input) {
    if (const auto message = control::Message::parse(input); message && input.size() < 60'000) {
        const control::Octets packet = control::wrap(message->envelope, message->body);
        const auto again = control::Message::parse(packet);
        require(again && again->envelope == message->envelope &&
                std::ranges::equal(again->body.subspan(4), message->body.subspan(4)));
    }
}
