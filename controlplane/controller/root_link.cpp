#include "controlplane/controller/root_link.hpp"

#include <ramify/controller/v1/controller.grpc.pb.h>

#include "common/limits.hpp"
#include "controlplane/controller/root_messages.hpp"

namespace ramify::controller {

RootLink::RootLink(control::Scheduler& scheduler, Completions& completions, Dialer& dialer,
                   const RootAddress& root, Handlers handlers)
    : scheduler_(scheduler), root_(root), handlers_(std::move(handlers)) {
    const auto channel = dialer.dial(root.socket);
    if (!channel) {
        end(channel.error().message);
        return;
    }
    v1::Root::Stub stub(*channel);
    Listener<v1::ToGateway> listener{[this](const v1::ToGateway& message) { hear(message); },
                                     [this, &dialer](const Result<>& ended) {
                                         const Error why = reason_of(ended);
                                         end(why.code == ErrorCode::unsupported
                                                 ? "it is not a root controller"
                                                 : dialer.explain(root_.socket, why));
                                     }};
    stream_.emplace(completions, stub, &v1::Root::Stub::PrepareAsyncAttach, limits::request_bytes,
                    std::move(listener));
}

void RootLink::tell(const central::ToRoot& message) {
    if (stream_ && !stream_->send(message_of(message))) {
        end("it reads too slowly");
    }
}

void RootLink::hear(const v1::ToGateway& message) {
    auto told = value_of(message);
    if (!told || !message.farewell().empty()) {
        end(told ? message.farewell() : told.error().message);
        return;
    }
    const auto receive = handlers_.receive;
    receive(*std::move(told));
}

/// The delay paces a gateway that tries its root controllers in turn.
void RootLink::end(std::string_view why) {
    ending_.emplace(scheduler_, [this, trouble = fmt::format("{}: {}", root_.socket, why)] {
        const auto detached = handlers_.detached;
        detached(std::string(trouble));
    });
    ending_->start(redial_delay(scheduler_));
    stream_.reset();
}

}  // namespace ramify::controller
