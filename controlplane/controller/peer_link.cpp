#include "controlplane/controller/peer_link.hpp"

#include "common/limits.hpp"
#include "controlplane/controller/root_messages.hpp"

namespace ramify::controller {
namespace {

constexpr std::chrono::seconds peer_patience{10};

}  // namespace

PeerLink::PeerLink(control::Scheduler& scheduler, Completions& completions, Dialer& dialer,
                   const RootAddress& peer)
    : completions_(completions),
      dialer_(dialer),
      peer_(peer),
      backlog_(limits::request_bytes),
      patience_(scheduler, [this] { lose("it does not answer"); }) {}

void PeerLink::tell(const central::Exchange& message) {
    backlog_.add(message_of(message));
    if (!call_.is_open()) {
        send_next();
    }
}

void PeerLink::send_next() {
    if (backlog_.empty()) {
        patience_.stop();
        return;
    }
    if (!stub_) {
        const auto channel = dialer_.dial(peer_.socket);
        if (!channel) {
            lose(channel.error().message);
            return;
        }
        stub_.emplace(*channel);
    }
    patience_.start(peer_patience);
    call_ = start_call(completions_, *stub_, &v1::Root::Stub::AsyncExchange, backlog_.take(),
                       [this](const Result<v1::ExchangeResponse>& response) {
                           if (response) {
                               trouble_.clear();
                               send_next();
                           } else {
                               lose(response.error().code == ErrorCode::unsupported
                                        ? "it is not a root controller"
                                        : dialer_.explain(peer_.socket, response.error()));
                           }
                       });
}

void PeerLink::lose(std::string_view why) {
    if (std::exchange(trouble_, why) != why) {
        log::warning("cannot tell {}: {}: {}", peer_.name, peer_.socket, why);
    }
    call_ = {};
    stub_.reset();
    backlog_.clear();
    patience_.stop();
}

}  // namespace ramify::controller
