#include "controlplane/controller/etcd.hpp"

#include <grpcpp/create_channel.h>
#include <grpcpp/security/tls_credentials_options.h>

#include "rpc/grpc_log.hpp"
#include "rpc/socket.hpp"
#include "rpc/tls.hpp"

namespace ramify::controller {
namespace {

namespace etcd = etcdserverpb;

constexpr std::chrono::seconds commit_patience{2};
constexpr std::chrono::seconds list_patience{10};
constexpr int etcd_redial_milliseconds = 200;
constexpr int etcd_connect_milliseconds = 2000;
constexpr int etcd_reply_bytes = 256 << 20;

/// The channels last as long as the process, so gRPC watches the files for renewals.
std::shared_ptr<grpc::ChannelCredentials> etcd_credentials(const EtcdSettings& settings) {
    const TlsFiles files = value_or_throw(read_tls_files(settings));
    if (settings.cert_file.empty()) {
        return grpc::SslCredentials({files.authorities, "", ""});
    }
    const bool has_authority = !settings.ca_file.empty();
    value_or_throw(within("etcd", load_tls({has_authority ? settings.ca_file : settings.cert_file,
                                            settings.cert_file, settings.key_file})));
    route_grpc_log(log::Level::warning);
    grpc::experimental::TlsChannelCredentialsOptions options;
    options.set_certificate_provider(
        std::make_shared<grpc::experimental::FileWatcherCertificateProvider>(
            settings.key_file, settings.cert_file, settings.ca_file, 1));
    options.watch_identity_key_cert_pairs();
    if (has_authority) {
        options.watch_root_certs();
    }
    return grpc::experimental::TlsCredentials(options);
}

std::shared_ptr<grpc::Channel> channel_to(const EtcdSettings::Endpoint& endpoint,
                                          const std::shared_ptr<grpc::ChannelCredentials>& tls) {
    using Kind = EtcdSettings::Endpoint::Kind;
    grpc::ChannelArguments arguments;
    arguments.SetMaxReceiveMessageSize(etcd_reply_bytes);
    arguments.SetInt(GRPC_ARG_INITIAL_RECONNECT_BACKOFF_MS, etcd_redial_milliseconds);
    arguments.SetInt(GRPC_ARG_MAX_RECONNECT_BACKOFF_MS, etcd_redial_milliseconds);
    // Despite its name, this is how long an attempt to connect may take.
    arguments.SetInt(GRPC_ARG_MIN_RECONNECT_BACKOFF_MS, etcd_connect_milliseconds);
    arguments.SetInt(GRPC_ARG_ENABLE_HTTP_PROXY, 0);
    return grpc::CreateCustomChannel(
        endpoint.kind == Kind::socket ? socket_target(endpoint.place) : "dns:///" + endpoint.place,
        endpoint.kind == Kind::https ? tls : grpc::InsecureChannelCredentials(), arguments);
}

etcd::LeaseName name_of_lease(Etcd::Lease lease) {
    etcd::LeaseName name;
    name.set_id(std::to_underlying(lease));
    return name;
}

}  // namespace

Etcd::Etcd(EtcdSettings settings) : settings_(std::move(settings)) {
    const auto tls = etcd_credentials(settings_);
    for (const EtcdSettings::Endpoint& endpoint : settings_.endpoints) {
        const auto channel = channel_to(endpoint, tls);
        members_.push_back({endpoint.place, etcd::KV::Stub(channel), etcd::Lease::Stub(channel)});
    }
}

Duration Etcd::short_patience() const {
    return std::min<Duration>(Duration(settings_.lease) / 3, commit_patience);
}

Result<> Etcd::try_members(Duration patience, const std::stop_token& stop, const Attempt& attempt) {
    const std::size_t first = preferred_;
    std::vector<std::string> faults(members_.size());
    for (std::size_t i = 0; i < members_.size(); ++i) {
        const std::size_t place = (first + i) % members_.size();
        grpc::ClientContext context;
        context.set_deadline(std::chrono::system_clock::now() + patience);
        const std::stop_callback cancel(stop, [&] { context.TryCancel(); });
        const grpc::Status status = attempt(members_[place], context);
        if (status.ok()) {
            preferred_ = place;
            return {};
        }
        const bool is_late = status.error_code() == grpc::DEADLINE_EXCEEDED;
        faults[place] = fmt::format("{}: {}", members_[place].place,
                                    is_late ? "it does not answer" : status.error_message());
    }
    return fail(ErrorCode::unavailable, "etcd at {}", fmt::join(faults, "; at "));
}

Result<std::optional<etcd::Item>> Etcd::get(std::string_view name) {
    etcd::Query query;
    query.set_key(key(name));
    etcd::Found found;
    TRY(try_members(short_patience(), interruption_.get_token(), [&](Member& member, auto& call) {
        return member.store.Range(&call, query, &found);
    }));
    return found.items().empty() ? std::nullopt : std::optional(found.items(0));
}

Result<etcd::Found> Etcd::list(const std::string& folder, const std::string& first, int most) {
    etcd::Query query;
    query.set_key(first);
    query.set_end(folder);
    ++query.mutable_end()->back();
    query.set_most(most);
    etcd::Found found;
    TRY(try_members(list_patience, interruption_.get_token(), [&](Member& member, auto& call) {
        return member.store.Range(&call, query, &found);
    }));
    return found;
}

Result<etcd::Outcome> Etcd::commit(const etcd::Transaction& transaction) {
    etcd::Outcome outcome;
    TRY(try_members(commit_patience, interruption_.get_token(), [&](Member& member, auto& call) {
        return member.store.Txn(&call, transaction, &outcome);
    }));
    return outcome;
}

Result<Etcd::Lease> Etcd::grant() {
    etcd::LeaseWish wish;
    wish.set_seconds(settings_.lease.count());
    etcd::LeaseState state;
    TRY(try_members(commit_patience, interruption_.get_token(), [&](Member& member, auto& call) {
        return member.leases.LeaseGrant(&call, wish, &state);
    }));
    return Lease{state.id()};
}

Result<bool> Etcd::renew(Lease lease) {
    etcd::LeaseState state;
    TRY(try_members(short_patience(), interruption_.get_token(), [&](Member& member, auto& call) {
        const auto stream = member.leases.LeaseKeepAlive(&call);
        stream->WriteLast(name_of_lease(lease), {});
        const bool is_answered = stream->Read(&state);
        const grpc::Status status = stream->Finish();
        return is_answered || !status.ok() ? status
                                           : grpc::Status(grpc::UNAVAILABLE, "it gave no answer");
    }));
    return state.seconds() > 0;
}

/// If this fails, the lease has run out or soon will.
void Etcd::revoke(Lease lease) {
    etcd::Nothing nothing;
    std::ignore = try_members(short_patience(), {}, [&](Member& member, auto& call) {
        return member.leases.LeaseRevoke(&call, name_of_lease(lease), &nothing);
    });
}

void require_created(etcd::Transaction& transaction, const std::string& key,
                     std::int64_t revision) {
    etcd::Condition& condition = *transaction.add_conditions();
    condition.set_key(key);
    condition.set_property(etcd::Condition::CREATED);
    condition.set_created(revision);
}

void require_value(etcd::Transaction& transaction, const std::string& key,
                   etcd::Condition::Relation relation, std::string_view value) {
    etcd::Condition& condition = *transaction.add_conditions();
    condition.set_key(key);
    condition.set_property(etcd::Condition::VALUE);
    condition.set_relation(relation);
    condition.set_value(std::string(value));
}

void add_put(etcd::Transaction& transaction, const std::string& key, std::string_view value,
             Etcd::Lease lease) {
    etcd::Step::Put& put = *transaction.add_steps()->mutable_put();
    put.set_key(key);
    put.set_value(std::string(value));
    put.set_lease(std::to_underlying(lease));
}

}  // namespace ramify::controller
