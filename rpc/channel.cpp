#include "rpc/channel.hpp"

#include <grpcpp/create_channel.h>

#include "common/text.hpp"
#include "common/text_file.hpp"
#include "rpc/grpc_log.hpp"
#include "rpc/socket.hpp"
#include "rpc/tls.hpp"

namespace ramify {

Result<Credentials> read_credentials(const TlsSettings& files, const TlsLabels& labels) {
    TRY(load_tls(files, labels));
    constexpr std::size_t most_bytes = 4U << 20U;
    grpc::SslCredentialsOptions options;
    options.pem_root_certs = TRY(read_text_file(files.ca_file, most_bytes));
    options.pem_cert_chain = TRY(read_text_file(files.cert_file, most_bytes));
    options.pem_private_key = TRY(read_text_file(files.key_file, most_bytes));
    // gRPC takes no authority to mean those of the whole system.
    if (options.pem_root_certs.empty()) {
        return invalid("{}: {} is being rewritten; try again", labels.ca, files.ca_file);
    }
    return grpc::SslCredentials(options);
}

std::shared_ptr<grpc::Channel> open_channel(const ApiAddress& address, const Credentials& tls,
                                            grpc::ChannelArguments arguments) {
    // A new connection must not inherit the back-off of one that failed.
    arguments.SetInt(GRPC_ARG_USE_LOCAL_SUBCHANNEL_POOL, 1);
    if (address.kind == ApiAddress::Kind::socket) {
        return grpc::CreateCustomChannel(socket_target(address.path),
                                         grpc::InsecureChannelCredentials(), arguments);
    }
    route_grpc_log(log::Level::debug);
    arguments.SetInt(GRPC_ARG_ENABLE_HTTP_PROXY, 0);
    arguments.SetInt(GRPC_ARG_SERVICE_CONFIG_DISABLE_RESOLUTION, 1);
    // Despite its name, this is how long an attempt to connect may take.
    arguments.SetInt(GRPC_ARG_MIN_RECONNECT_BACKOFF_MS, 5000);
    arguments.SetInt(GRPC_ARG_KEEPALIVE_TIME_MS, 10'000);
    arguments.SetInt(GRPC_ARG_KEEPALIVE_TIMEOUT_MS, 10'000);
    arguments.SetInt(GRPC_ARG_HTTP2_MAX_PINGS_WITHOUT_DATA, 0);
    return grpc::CreateCustomChannel(
        "dns:///" + address.place.to_string(),
        address.kind == ApiAddress::Kind::tls ? tls : grpc::InsecureChannelCredentials(),
        arguments);
}

bool was_turned_away(std::string_view words) {
    return words.starts_with("failed to connect") &&
           (!words.contains("Failed to connect to remote host") || words.contains("reset by peer"));
}

std::optional<std::string_view> reason_for_absence(std::string_view words) {
    if (!words.starts_with("failed to connect") || was_turned_away(words)) {
        return std::nullopt;
    }
    return trim(words.substr(words.rfind(':') + 1));
}

std::string explain_tcp_failure(const ApiAddress& address, std::string_view words) {
    if (words.starts_with("DNS resolution failed")) {
        return fmt::format("cannot find the address of {}; check the name", address.place.host);
    }
    if (!words.starts_with("failed to connect")) {
        return std::string(words);
    }
    if (const auto reason = reason_for_absence(words)) {
        return fmt::format("{}; start the daemon, with this address in its [api]", *reason);
    }
    if (address.kind == ApiAddress::Kind::plain) {
        return R"(it closes the connection; if it has TLS, leave out "plain:", or else see its log)";
    }
    return fmt::format("the TLS connection failed:{}", words.substr(words.rfind(':') + 1));
}

}  // namespace ramify
