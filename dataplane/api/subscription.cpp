#include "dataplane/api/subscription.hpp"

#include <future>

#include "dataplane/api/packet_sender.hpp"
#include "dataplane/api/read_request.hpp"
#include "rpc/codec.hpp"

namespace ramify {
namespace {

using namespace std::chrono_literals;

Result<> check_passivity(EventHub::Subscriber& subscriber, const v1::SubscribeRequest& request) {
    const v1::Subscription& wish = request.subscription();
    if (wish.passive()) {
        TRY(subscriber.become_passive());
    }
    if (subscriber.is_passive() &&
        (request.has_send() || !wish.punts().empty() || !wish.claims().empty())) {
        return fail(ErrorCode::denied,
                    "this stream is passive, or its client is read-only, so it can neither send "
                    "packets nor ask for punts or claims");
    }
    return {};
}

Result<> take_requests(Engine& engine, EventHub::Subscriber& subscriber, SubscribeStream& stream) {
    v1::SubscribeRequest request;
    while (TRY(read_request(stream, request))) {
        TRY(check_passivity(subscriber, request));
        if (request.has_subscription()) {
            const EventKinds kinds = TRY(decode(request.subscription()));
            subscriber.subscribe(kinds, TRY(decode_claims(request.subscription())));
        } else if (!request.has_send()) {
            return invalid(
                "the request is of no kind that this release knows; set subscription "
                "or send");
        } else if (const auto sent = send_packet(engine, request.send()); !sent) {
            v1::Event event;
            event.mutable_send_failed()->set_id(request.send().id());
            encode(sent.error(), *event.mutable_send_failed()->mutable_error());
            subscriber.reply(std::move(event));
        }
    }
    return {};
}

}  // namespace

Result<> serve_subscription(Engine& engine, EventHub& hub, grpc::ServerContext& call,
                            SubscribeStream& stream, bool passive_only) {
    const auto subscriber = TRY(hub.join());
    if (passive_only) {
        TRY(subscriber->become_passive());
    }
    auto requests =
        std::async(std::launch::async, [&] { return take_requests(engine, *subscriber, stream); });
    while (!call.IsCancelled()) {
        if (requests.valid() && requests.wait_for(0s) == std::future_status::ready) {
            TRY(requests.get());
        }
        if (const auto event = subscriber->next(100ms); event && !stream.Write(*event)) {
            break;
        }
    }
    call.TryCancel();  // Ends the other thread's Read.
    return {};
}

}  // namespace ramify
