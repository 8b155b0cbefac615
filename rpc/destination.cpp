#include "rpc/destination.hpp"

#include <unistd.h>

#include "common/printable.hpp"
#include "common/run_directory.hpp"
#include "rpc/channel.hpp"
#include "rpc/status.hpp"
#include "rpc/tls_probe.hpp"

namespace ramify {
namespace {

constexpr TlsLabels flag_labels{.ca = "--tls-ca", .cert = "--tls-cert", .key = "--tls-key"};

std::uint16_t usual_port_of(DaemonName daemon) {
    if (daemon.program == "dataplane") {
        return dataplane_api_port;
    }
    return daemon.program == "control" ? control_api_port : controller_api_port;
}

Result<ApiAddress> address_of(DaemonName daemon) {
    if (const std::string& typed = chosen_remote().address; !typed.empty()) {
        return within("--address", ApiAddress::parse(typed, usual_port_of(daemon)));
    }
    return ApiAddress{.path = TRY(socket_path(daemon.program))};
}

Result<Credentials> credentials_of_command(const ApiAddress& address) {
    const TlsSettings& files = chosen_remote().tls;
    if (address.kind != ApiAddress::Kind::tls) {
        return nullptr;
    }
    if (files.ca_file.empty() || files.cert_file.empty() || files.key_file.empty()) {
        return invalid(
            "{0} needs --tls-ca, --tls-cert and --tls-key, or RAMIFY_TLS_CA, RAMIFY_TLS_CERT and "
            "RAMIFY_TLS_KEY; for a listener with plain = true, write plain:{0}",
            address.to_string());
    }
    return read_credentials(files, flag_labels);
}

}  // namespace

Result<Destination> Destination::of(DaemonName daemon) {
    const ApiAddress address = TRY(address_of(daemon));
    const Credentials credentials = TRY(credentials_of_command(address));
    grpc::ChannelArguments arguments;
    arguments.SetMaxReceiveMessageSize(-1);
    return Destination(daemon, address, open_channel(address, credentials, arguments));
}

Result<> Destination::check(const grpc::Status& status) const {
    Result<> result = from_status(status);
    if (result) {
        return result;
    }
    Error& error = result.error();
    if (error.code == ErrorCode::unavailable) {
        error.message = explain(error.message);
    } else if (status.error_code() == grpc::UNIMPLEMENTED && error.message.empty()) {
        error.message =
            fmt::format("what answers at {} is no {}, or too old for this; check the address",
                        address_.to_string(), daemon_.role);
    } else if (error.message.starts_with("Received message larger than max")) {
        error.message += "; send less at once, or on TCP raise max_request_bytes in [api]";
    }
    error.message = printable_lines(error.message);
    return result;
}

std::string Destination::explain(std::string_view words) const {
    if (address_.kind == ApiAddress::Kind::socket) {
        const std::string& path = address_.path;
        if (::access(path.c_str(), W_OK) != 0 && errno == EACCES) {
            return fmt::format("you may not use {}; run as its owner, or join its group", path);
        }
        return fmt::format(
            "no {} answers at {}; start ramify-{}, or set RAMIFY_RUN_DIR to where it runs",
            daemon_.role, path, daemon_.program);
    }
    if (const auto reason = reason_for_absence(words)) {
        return fmt::format(
            "no {} answers at {}: {}; start ramify-{}, with this address in its [api]",
            daemon_.role, address_.to_string(), *reason, daemon_.program);
    }
    const Result<> probed = address_.kind == ApiAddress::Kind::tls && was_turned_away(words)
                                ? probe_tls(address_.place, chosen_remote().tls, flag_labels)
                                : Result<>();
    return fmt::format("the {} at {}: {}", daemon_.role, address_.to_string(),
                       probed ? explain_tcp_failure(address_, words) : probed.error().message);
}

}  // namespace ramify
