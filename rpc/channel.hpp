#pragma once

#include <grpcpp/channel.h>
#include <grpcpp/security/credentials.h>
#include <grpcpp/support/channel_arguments.h>

#include "common/network_config.hpp"

/// A client's way to a daemon, on a Unix socket or on TCP.
namespace ramify {

using Credentials = std::shared_ptr<grpc::ChannelCredentials>;

struct TlsLabels;

/// From the files as they are now.
Result<Credentials> read_credentials(const TlsSettings& files, const TlsLabels& labels);

/// It connects at its first call. An address of TLS needs `tls`, which the others ignore.
std::shared_ptr<grpc::Channel> open_channel(const ApiAddress& address, const Credentials& tls,
                                            grpc::ChannelArguments arguments);

/// Whether gRPC's `words` for a failed call say that something was there, and then turned away.
bool was_turned_away(std::string_view words);

/// Why nothing was there, if that is what they say.
std::optional<std::string_view> reason_for_absence(std::string_view words);

/// Those words made plain, for an address on TCP. `probe_tls` may know more.
std::string explain_tcp_failure(const ApiAddress& address, std::string_view words);

}  // namespace ramify
