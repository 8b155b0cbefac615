#pragma once

#include <ramify/controller/v1/controller.grpc.pb.h>

#include "controlplane/controller/root_host.hpp"
#include "rpc/serving.hpp"

namespace ramify::controller {

/// Serves ramify.controller.v1.Root. The loop must run while it does.
class RootService final : public v1::Root::Service {
public:
    /// A domain has two for a moment, when its leader changes.
    static constexpr std::size_t most_sessions = 2 * limits::domains;

    RootService(control::Loop& loop, RootHost& host) : loop_(loop), host_(host) {}

private:
    using Stream = grpc::ServerReaderWriter<v1::ToGateway, v1::ToRoot>;

    grpc::Status Attach(grpc::ServerContext* call, Stream* stream) override;
    grpc::Status Exchange(grpc::ServerContext* call, const v1::ExchangeRequest* request,
                          v1::ExchangeResponse* response) override;

    Result<> serve(grpc::ServerContext& call, Stream& stream);
    Result<> read(central::SessionId id, Stream& stream);

    control::Loop& loop_;
    RootHost& host_;
    CallLimit sessions_{"sessions", most_sessions};
};

}  // namespace ramify::controller
