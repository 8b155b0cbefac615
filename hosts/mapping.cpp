#include "hosts/mapping.hpp"

namespace ramify::hosts {

Mapping::Mapping(Endpoint root, control::reunite::Token token, control::Scheduler& scheduler,
                 std::function<void(const Packet&)> send)
    : root_(root), token_(token), send_(std::move(send)), asking_(scheduler, [this] { ask(); }) {
    asking_.start({});
}

bool Mapping::receive(const Packet& packet) {
    const auto* reply = std::get_if<control::reunite::MapReply>(&packet.body);
    if (reply == nullptr || packet.root != root_ || reply->token != token_ || is_refused()) {
        return false;
    }
    const std::optional<Endpoint> group = reply->group;
    if (group && (!group->address.is_multicast() || group->port == 0)) {
        return false;
    }
    group_ = group;
    retry_ = first_retry;
    if (group_) {
        asking_.start(refresh);
    } else {
        asking_.stop();
    }
    return true;
}

void Mapping::ask() {
    send_({root_, control::reunite::MapRequest{token_}});
    asking_.start(retry_);
    retry_ = std::min(retry_ * 2, longest_retry);
}

}  // namespace ramify::hosts
