#include "rpc/server.hpp"

#include <grpcpp/ext/proto_server_reflection_plugin.h>
#include <grpcpp/grpcpp.h>

#include "rpc/socket.hpp"

namespace ramify {
namespace {

std::unique_ptr<grpc::Server> serve_locally(const ServerPlan& plan) {
    grpc::EnableDefaultHealthCheckService(true);
    grpc::reflection::InitProtoReflectionServerBuilderPlugin();
    grpc::ServerBuilder builder;
    builder.AddListeningPort(socket_target(plan.socket), grpc::InsecureServerCredentials());
    builder.SetMaxReceiveMessageSize(plan.request_bytes);
    builder.SetResourceQuota(grpc::ResourceQuota().SetMaxThreads(plan.threads));
    for (const Served& served : plan.services) {
        builder.RegisterService(served.service);
    }
    auto server = builder.BuildAndStart();
    if (!server) {
        throw StartError("cannot listen in {}; set RAMIFY_RUN_DIR to a directory of your own",
                         plan.socket.parent_path().native());
    }
    for (const Served& served : plan.services) {
        server->GetHealthCheckService()->SetServingStatus(served.name, true);
    }
    return server;
}

class Servers final : public RunningServer {
public:
    explicit Servers(ServerPlan plan) : plan_(std::move(plan)), local_(serve_locally(plan_)) {}
    ~Servers() override { local_->Shutdown(std::chrono::system_clock::now()); }

    Result<> listen(const ListenerSettings& settings) override {
        if (settings.address) {
            return fail(ErrorCode::unsupported, "api: this build has no TCP listener");
        }
        return {};
    }

private:
    ServerPlan plan_;
    std::unique_ptr<grpc::Server> local_;
};

}  // namespace

std::unique_ptr<RunningServer> start_server(ServerPlan plan) {
    const ListenerSettings tcp = plan.tcp;
    auto servers = std::make_unique<Servers>(std::move(plan));
    value_or_throw(servers->listen(tcp));
    return servers;
}

}  // namespace ramify
