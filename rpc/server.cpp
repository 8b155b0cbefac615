#include "rpc/server.hpp"

#include <fcntl.h>
#include <grpc/grpc.h>
#include <grpcpp/ext/proto_server_reflection_plugin.h>
#include <grpcpp/grpcpp.h>
#include <grpcpp/support/server_interceptor.h>

#include "common/text.hpp"
#include "rpc/channel.hpp"
#include "rpc/grpc_log.hpp"
#include "rpc/relay.hpp"
#include "rpc/socket.hpp"
#include "rpc/tcp.hpp"
#include "rpc/tls.hpp"

namespace ramify {
namespace {

/// Keeps a relayed call open at the gate for as long as its handler has a thread. Else a client
/// could take all threads, by cancelling calls whose handlers wait for something.
class PassKeeper final : public grpc::experimental::ServerInterceptorFactoryInterface {
public:
    explicit PassKeeper(Gate& gate) : gate_(gate) {}

    grpc::experimental::Interceptor* CreateServerInterceptor(
        grpc::experimental::ServerRpcInfo* call) override {
        const auto& metadata = call->server_context()->client_metadata();
        const auto found = metadata.find(pass_metadata);
        if (found == metadata.end()) {
            return nullptr;
        }
        const auto id = parse_as<std::uint64_t>({found->second.data(), found->second.size()});
        return new Holder(gate_.find(id.value_or(0)));
    }

private:
    class Holder final : public grpc::experimental::Interceptor {
    public:
        explicit Holder(std::shared_ptr<const Gate::Pass> pass) : pass_(std::move(pass)) {}
        void Intercept(grpc::experimental::InterceptorBatchMethods* batch) override {
            batch->Proceed();
        }

    private:
        std::shared_ptr<const Gate::Pass> pass_;
    };

    Gate& gate_;
};

std::unique_ptr<grpc::Server> serve_locally(const ServerPlan& plan, Gate& gate) {
    grpc::EnableDefaultHealthCheckService(true);
    grpc::reflection::InitProtoReflectionServerBuilderPlugin();
    grpc::ServerBuilder builder;
    builder.AddListeningPort(socket_target(plan.socket), grpc::InsecureServerCredentials());
    builder.SetMaxReceiveMessageSize(plan.request_bytes);
    builder.SetResourceQuota(grpc::ResourceQuota().SetMaxThreads(plan.threads));
    for (const Served& served : plan.services) {
        builder.RegisterService(served.service);
    }
    std::vector<std::unique_ptr<grpc::experimental::ServerInterceptorFactoryInterface>> keepers;
    keepers.push_back(std::make_unique<PassKeeper>(gate));
    builder.experimental().SetInterceptorCreators(std::move(keepers));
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

/// A certificate that is out of date is no reason to stop routing: the clock may be wrong.
Result<> check_tls_files(const ListenerSettings& settings) {
    if (settings.address && settings.tls) {
        const TlsContext context = TRY(within("tls", load_tls(*settings.tls)));
        if (const Result<> dates = check_dates(context, *settings.tls); !dates) {
            log::warning("tls: {}", dates.error().message);
        }
    }
    return {};
}

/// Whether two differ only in what the gate alone reads.
bool has_same_connections(ListenerSettings one, const ListenerSettings& other) {
    one.read_only = other.read_only;
    one.read_write = other.read_write;
    one.call_rate = other.call_rate;
    return one == other;
}

class Servers final : public RunningServer {
public:
    explicit Servers(ServerPlan plan)
        : plan_(std::move(plan)),
          gate_(plan_),
          local_(serve_locally(plan_, gate_)),
          local_socket_(::open(plan_.socket.c_str(), O_PATH | O_CLOEXEC)) {}

    ~Servers() override {
        relay_.reset();
        local_->Shutdown(std::chrono::system_clock::now());
    }

    Result<> listen(const ListenerSettings& settings) override {
        if (settings == settings_) {
            return {};
        }
        if (relay_ && has_same_connections(settings, settings_)) {
            settings_ = settings;
            gate_.configure(settings);
            relay_->review();
            return {};
        }
        TRY(check_tls_files(settings));
        if (!settings.address) {
            relay_.reset();
            socket_ = {};
        } else if (settings.address != settings_.address) {
            TRY(within("api", move_to(*settings.address)));
        }
        settings_ = settings;
        start_relay();
        return {};
    }

private:
    Result<> move_to(const HostPort& address) {
        // The old socket may be in the way of a new one with its port.
        const auto old = settings_.address;
        const bool makes_way = old && old->port == address.port;
        if (makes_way) {
            relay_.reset();
            socket_ = {};
        }
        Result<FileDescriptor> socket = listen_on(address);
        if (socket) {
            relay_.reset();
            socket_ = *std::move(socket);
            return {};
        }
        if (makes_way) {
            settings_.address.reset();
            socket_ = TRY(listen_on(*old));
            settings_.address = old;
            start_relay();
        }
        return std::unexpected(socket.error());
    }

    /// gRPC 1.51's in-process channels keep the memory of some calls for good.
    std::shared_ptr<grpc::Channel> local_channel() const {
        grpc::ChannelArguments arguments;
        arguments.SetMaxReceiveMessageSize(-1);
        arguments.SetInt(GRPC_ARG_ENABLE_RETRIES, 0);
        return open_channel({.path = fmt::format("/proc/self/fd/{}", local_socket_.get())}, nullptr,
                            arguments);
    }

    void start_relay() {
        relay_.reset();
        if (!settings_.address) {
            return;
        }
        ListenerSettings bounded = settings_;
        bounded.max_request_bytes =
            std::min<std::uint32_t>(bounded.max_request_bytes, plan_.request_bytes);
        gate_.configure(bounded);
        route_grpc_log(log::Level::warning);
        relay_.emplace(socket_, bounded, gate_, local_channel());
        const std::string place = settings_.address->to_string();
        if (bounded.tls) {
            log::info("api: listening on {}, with mutual TLS", place);
        } else {
            log::warning("api: listening on {} without TLS; anyone who reaches it may {}", place,
                         bounded.plain_writes ? "read and write" : "read");
        }
    }

    ServerPlan plan_;
    Gate gate_;
    std::unique_ptr<grpc::Server> local_;
    FileDescriptor local_socket_;  ///< Its file, which is renamed when the daemon is ready.
    ListenerSettings settings_;
    FileDescriptor socket_;
    std::optional<Relay> relay_;
};

}  // namespace

std::unique_ptr<RunningServer> start_server(ServerPlan plan) {
    // Never undone: the last grpc_shutdown can wait 10 s for the poller of a write that once
    // blocked.
    grpc_init();
    const ListenerSettings tcp = plan.tcp;
    auto servers = std::make_unique<Servers>(std::move(plan));
    value_or_throw(servers->listen(tcp));
    return servers;
}

}  // namespace ramify
