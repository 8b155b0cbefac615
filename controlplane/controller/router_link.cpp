#include "controlplane/controller/router_link.hpp"

namespace ramify::controller {

RouterLink::RouterLink(const LinkContext& context, central::RouterIndex router,
                       const std::string& socket)
    : context_(context),
      router_(router),
      socket_(socket),
      retry_(context.scheduler, [this] { connect(); }) {
    retry_.start(Duration::zero());
}

void RouterLink::lose(const Error& why) {
    Error trouble{why.code, fmt::format("{}: {}", socket_, context_.dialer.explain(socket_, why))};
    close();
    // A try on TCP costs a channel, and perhaps a handshake.
    const std::chrono::milliseconds rest(socket_.starts_with('/') ? 0 : 900);
    retry_.start(redial_delay(context_.scheduler) + rest);
    if (std::exchange(trouble_, trouble.message) != trouble.message) {
        complain(std::move(trouble));
    }
}

void RouterLink::connect() {
    if (const auto channel = context_.dialer.dial(socket_)) {
        open(*channel);
    } else {
        lose(channel.error());
    }
}

}  // namespace ramify::controller
