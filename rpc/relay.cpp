#include "rpc/relay.hpp"

#include <grpcpp/alarm.h>
#include <grpcpp/ext/health_check_service_server_builder_option.h>
#include <grpcpp/impl/server_builder_plugin.h>
#include <grpcpp/resource_quota.h>
#include <grpcpp/security/server_credentials.h>

#include "rpc/status.hpp"
#include "rpc/tls.hpp"

namespace ramify {
namespace {

constexpr std::size_t relay_memory_bytes = 256U << 20U;
constexpr std::size_t reader_request_bytes = 64U << 10U;
constexpr std::size_t most_known_certificates = 256;
/// Clients wait without a word at HTTP/2's limit, so the gate's must come first.
constexpr int streams_for_refusals = 32;

/// gRPC would give this server reflection and a health service of its own, past the gate.
class NoOwnServices final : public grpc::ServerBuilderOption {
public:
    void UpdateArguments(grpc::ChannelArguments* arguments) override {
        grpc::HealthCheckServiceServerBuilderOption(nullptr).UpdateArguments(arguments);
    }
    void UpdatePlugins(std::vector<std::unique_ptr<grpc::ServerBuilderPlugin>>* plugins) override {
        plugins->clear();
    }
};

std::shared_ptr<grpc::ServerCredentials> credentials_for(const std::optional<TlsSettings>& tls) {
    if (!tls) {
        return grpc::InsecureServerCredentials();
    }
    grpc::experimental::TlsServerCredentialsOptions options(
        std::make_shared<grpc::experimental::FileWatcherCertificateProvider>(
            tls->key_file, tls->cert_file, tls->ca_file, 1));
    options.watch_root_certs();
    options.watch_identity_key_cert_pairs();
    options.set_cert_request_type(GRPC_SSL_REQUEST_AND_REQUIRE_CLIENT_CERTIFICATE_AND_VERIFY);
    return grpc::experimental::TlsServerCredentials(options);
}

void set_relay_limits(grpc::ServerBuilder& builder, const ListenerSettings& settings) {
    builder.SetMaxReceiveMessageSize(static_cast<int>(settings.max_request_bytes));
    builder.SetResourceQuota(grpc::ResourceQuota().Resize(relay_memory_bytes));
    // The limit of size does not see what a message unpacks to.
    builder.SetCompressionAlgorithmSupportStatus(GRPC_COMPRESS_DEFLATE, false);
    builder.SetCompressionAlgorithmSupportStatus(GRPC_COMPRESS_GZIP, false);
    builder.AddChannelArgument(GRPC_ARG_MAX_CONCURRENT_STREAMS,
                               static_cast<int>(settings.max_calls) + streams_for_refusals);
    builder.AddChannelArgument(GRPC_ARG_SERVER_HANDSHAKE_TIMEOUT_MS, 5000);
    builder.AddChannelArgument(GRPC_ARG_MAX_CONNECTION_IDLE_MS, 60'000);
    // A client that has vanished must give up its calls, and the punts that it has claimed.
    builder.AddChannelArgument(GRPC_ARG_KEEPALIVE_TIME_MS, 10'000);
    builder.AddChannelArgument(GRPC_ARG_KEEPALIVE_TIMEOUT_MS, 10'000);
    builder.AddChannelArgument(GRPC_ARG_HTTP2_MAX_PINGS_WITHOUT_DATA, 0);
    builder.AddChannelArgument(GRPC_ARG_HTTP2_MIN_RECV_PING_INTERVAL_WITHOUT_DATA_MS, 1000);
}

/// From gRPC's "ipv4:192.0.2.1:50000", in which brackets may be percent-encoded.
std::string host_of_peer(const std::string& peer) {
    const std::size_t start = peer.find(':') + 1;
    const std::string host = peer.substr(start, peer.rfind(':') - start);
    return host.starts_with("%5B") ? host.substr(3, host.size() - 6) : host;
}

}  // namespace

/// A client's call, and the one that is made for it. Each direction has one message under way, so
/// that a slow reader holds its writer back.
class Relay::Call {
public:
    /// An operation's tag.
    struct Step {
        Call* call;
        void (Call::*then)(bool ok);
    };

    explicit Call(Relay& relay) : relay_(relay) {
        outer_.AsyncNotifyWhenDone(await(ended_));
        relay.service_.RequestCall(&outer_, &client_, queue(), queue(), await(arrived_));
    }

    /// False when nothing is under way any more.
    bool take(const Step& step, bool ok) {
        (this->*step.then)(ok);
        return --awaited_ != 0;
    }

    void review() {
        if (pass_ && !is_over_ && !relay_.gate_.still_admits(relay_.caller_of(outer_), *pass_)) {
            end(true);
            outer_.TryCancel();
        }
    }

private:
    grpc::ServerCompletionQueue* queue() const { return relay_.queue_.get(); }

    void* await(Step& step) {
        ++awaited_;
        return &step;
    }

    void arrive(bool ok) {
        if (!ok) {
            --awaited_;  // No end is told of a call that never came.
            return;
        }
        relay_.await_call();
        const Caller caller = relay_.caller_of(outer_);
        auto pass = relay_.gate_.admit(caller, outer_.method(), Gate::Clock::now());
        if (!pass) {
            const Error& why = pass.error();
            relay_.refusals_.write(
                log::Level::warning,
                fmt::format("api: refused a call from {}: {}", caller.host, why.message));
            answer(why.code == ErrorCode::not_owner
                       ? grpc::Status(grpc::UNAUTHENTICATED, why.message)
                       : to_status(std::unexpected(why)));
            return;
        }
        pass_ = *std::move(pass);
        // None of the client's own metadata is passed on.
        inner_.AddMetadata(pass_metadata, std::to_string(pass_->id));
        if (!pass_->may_write) {
            inner_.AddMetadata(read_only_metadata, "1");
        }
        daemon_ = relay_.local_.PrepareCall(&inner_, outer_.method(), queue());
        daemon_->StartCall(await(started_));
        if (is_over_) {
            inner_.TryCancel();
        }
    }

    void start(bool ok) {
        read_request(ok);
        read_reply(ok);
    }

    void read_request(bool ok) {
        if (ok && !is_over_) {
            client_.Read(&request_, await(request_read_));
        }
    }

    void check_request(bool ok) {
        if (is_over_) {
            return;
        }
        if (!ok) {
            daemon_->WritesDone(await(nothing_));
        } else if (!pass_->may_write && request_.Length() > reader_request_bytes) {
            refusal_ = to_status(fail(
                ErrorCode::full, "the request has {} bytes, and a read-only client may send {}",
                request_.Length(), reader_request_bytes));
            inner_.TryCancel();
        } else if (const auto wait = std::exchange(is_first_, false)
                                         ? Gate::Clock::duration()
                                         : relay_.gate_.pace(*pass_, Gate::Clock::now());
                   wait > Gate::Clock::duration()) {
            pause_.emplace().Set(queue(), std::chrono::system_clock::now() + wait, await(paused_));
        } else {
            pass_request(true);
        }
    }

    void pass_request(bool ok) {
        if (ok && !is_over_) {
            daemon_->Write(request_, await(request_written_));
        }
    }

    void read_reply(bool ok) {
        if (ok) {
            daemon_->Read(&reply_, await(reply_read_));
        } else {
            inner_.TryCancel();
            daemon_->Finish(&status_, await(finished_));
        }
    }

    void pass_reply(bool ok) {
        if (!ok) {
            daemon_->Finish(&status_, await(finished_));
        } else if (is_over_) {
            read_reply(false);
        } else {
            client_.Write(reply_, await(reply_written_));
        }
    }

    void finish(bool /*ok*/) {
        // The handler of a cancelled call may still run, and holds the pass until it returns.
        if (status_.error_code() != grpc::CANCELLED) {
            relay_.gate_.close(*pass_);
        }
        if (is_over_) {
            return;
        }
        for (const auto& [key, value] : inner_.GetServerTrailingMetadata()) {
            if (key.starts_with("ramify-")) {
                outer_.AddTrailingMetadata({key.data(), key.size()}, {value.data(), value.size()});
            }
        }
        answer(refusal_.value_or(status_));
    }

    void answer(const grpc::Status& status) {
        is_over_ = true;
        client_.Finish(status, await(nothing_));
    }

    void end(bool /*ok*/) {
        is_over_ = true;
        if (pause_) {
            pause_->Cancel();
        }
        if (daemon_) {
            inner_.TryCancel();
        }
    }

    void ignore(bool /*ok*/) {}

    Relay& relay_;
    grpc::GenericServerContext outer_;
    grpc::GenericServerAsyncReaderWriter client_{&outer_};
    grpc::ClientContext inner_;
    std::unique_ptr<grpc::GenericClientAsyncReaderWriter> daemon_;
    std::shared_ptr<const Gate::Pass> pass_;
    grpc::ByteBuffer request_;
    grpc::ByteBuffer reply_;
    grpc::Status status_;
    std::optional<grpc::Status> refusal_;
    std::optional<grpc::Alarm> pause_;
    int awaited_ = 0;
    bool is_first_ = true;
    bool is_over_ = false;  ///< For the client.

    Step arrived_{this, &Call::arrive};
    Step started_{this, &Call::start};
    Step request_read_{this, &Call::check_request};
    Step paused_{this, &Call::pass_request};
    Step request_written_{this, &Call::read_request};
    Step reply_read_{this, &Call::pass_reply};
    Step reply_written_{this, &Call::read_reply};
    Step finished_{this, &Call::finish};
    Step ended_{this, &Call::end};
    Step nothing_{this, &Call::ignore};
};

Relay::Relay(const FileDescriptor& socket, const ListenerSettings& settings, Gate& gate,
             const std::shared_ptr<grpc::Channel>& local)
    : gate_(gate), local_(local) {
    grpc::ServerBuilder builder;
    builder.SetOption(std::make_unique<NoOwnServices>());
    set_relay_limits(builder, settings);
    builder.RegisterAsyncGenericService(&service_);
    entrance_ = builder.experimental().AddExternalConnectionAcceptor(
        grpc::ServerBuilder::experimental_type::ExternalConnectionType::FROM_FD,
        credentials_for(settings.tls));
    queue_ = builder.AddCompletionQueue();
    server_ = builder.BuildAndStart();
    if (!server_) {
        throw StartError("api: gRPC cannot serve on TCP");
    }
    acceptor_.emplace(socket, settings, [this, listener = socket.get()](int connection) {
        grpc::experimental::ExternalConnectionAcceptor::NewConnectionParameters parameters;
        parameters.listener_fd = listener;
        parameters.fd = connection;
        entrance_->HandleNewConnection(&parameters);
    });
    await_call();
    thread_ = std::thread([this] { run(); });
}

Relay::~Relay() {
    acceptor_.reset();
    server_->Shutdown(std::chrono::system_clock::now());
    thread_.join();
    queue_->Shutdown();
    void* tag = nullptr;
    for (bool ok = false; queue_->Next(&tag, &ok);) {
    }
}

void Relay::review() {
    grpc::Alarm bell;
    bell.Set(queue_.get(), std::chrono::system_clock::now(), &reviewed_);
    reviewed_.acquire();
}

void Relay::await_call() {
    auto call = std::make_unique<Call>(*this);
    const Call* key = call.get();
    calls_.emplace(key, std::move(call));
}

/// One call is always awaited, until the server shuts down.
void Relay::run() {
    void* tag = nullptr;
    for (bool ok = false; !calls_.empty() && queue_->Next(&tag, &ok);) {
        if (tag == &reviewed_) {
            for (const auto& [key, call] : calls_) {
                call->review();
            }
            reviewed_.release();
            continue;
        }
        const Call::Step step = *static_cast<Call::Step*>(tag);
        if (!step.call->take(step, ok)) {
            calls_.erase(step.call);
        }
    }
}

Caller Relay::caller_of(const grpc::ServerContextBase& call) {
    Caller caller{.host = host_of_peer(call.peer())};
    const auto proof = call.auth_context();
    const auto certificates = proof ? proof->FindPropertyValues(GRPC_X509_PEM_CERT_PROPERTY_NAME)
                                    : std::vector<grpc::string_ref>();
    if (certificates.empty()) {
        return caller;
    }
    if (names_.size() > most_known_certificates) {
        names_.clear();
    }
    const auto [known, is_new] =
        names_.try_emplace({certificates.front().data(), certificates.front().size()});
    if (is_new) {
        known->second = names_in_pem(known->first);
    }
    caller.names = known->second;
    return caller;
}

}  // namespace ramify
