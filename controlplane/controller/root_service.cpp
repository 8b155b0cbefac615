#include "controlplane/controller/root_service.hpp"

#include "controlplane/controller/root_messages.hpp"

namespace ramify::controller {

grpc::Status RootService::Attach(grpc::ServerContext* call, Stream* stream) {
    return sessions_.admit([&] { return serve(*call, *stream); });
}

grpc::Status RootService::Exchange(grpc::ServerContext* /*call*/,
                                   const v1::ExchangeRequest* request,
                                   v1::ExchangeResponse* /*response*/) {
    return to_status([&]() -> Result<> {
        const central::Exchange exchange = TRY(value_of(*request));
        return loop_.call([&] { return host_.receive(exchange); });
    }());
}

Result<> RootService::serve(grpc::ServerContext& call, Stream& stream) {
    Outlet outlet;
    const central::SessionId id =
        loop_.call([&] { return host_.open(outlet, [&] { call.TryCancel(); }); });
    std::jthread writer([&](const std::stop_token& stop) {
        while (const auto message = outlet.take(stop)) {
            stream.Write(*message);  // A failure shows where the stream is read.
        }
    });
    Result<> result = read(id, stream);
    loop_.call([&] { host_.ended(id); });
    writer.request_stop();
    writer.join();
    loop_.call([&] { host_.forget(id); });
    return result;
}

Result<> RootService::read(central::SessionId id, Stream& stream) {
    for (v1::ToRoot message; stream.Read(&message);) {
        central::ToRoot told = TRY(value_of(message));
        loop_.call([&] { host_.receive(id, std::move(told)); });
    }
    return {};
}

}  // namespace ramify::controller
