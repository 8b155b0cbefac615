#pragma once

#include <grpcpp/ext/proto_server_reflection_plugin.h>
#include <grpcpp/grpcpp.h>

#include "common/limits.hpp"
#include "rpc/socket.hpp"
#include "rpc/status.hpp"

namespace ramify {

/// Serves `service`, whose full name is `name`, on a Unix socket, with reflection and the health
/// service. `extend` has the last word on the builder. Throws if it cannot.
inline std::unique_ptr<grpc::Server> start_server(
    grpc::Service& service, const std::string& name, const std::filesystem::path& socket,
    int request_bytes, const std::function<void(grpc::ServerBuilder&)>& extend = {}) {
    grpc::EnableDefaultHealthCheckService(true);
    grpc::reflection::InitProtoReflectionServerBuilderPlugin();
    grpc::ServerBuilder builder;
    builder.AddListeningPort(socket_target(socket), grpc::InsecureServerCredentials());
    builder.SetMaxReceiveMessageSize(request_bytes);
    builder.SetResourceQuota(grpc::ResourceQuota().SetMaxThreads(limits::api_threads));
    builder.RegisterService(&service);
    if (extend) {
        extend(builder);
    }
    auto server = builder.BuildAndStart();
    if (!server) {
        throw StartError("cannot listen in {}; set RAMIFY_RUN_DIR to a directory of your own",
                         socket.parent_path().native());
    }
    server->GetHealthCheckService()->SetServingStatus(name, true);
    return server;
}

}  // namespace ramify
