#pragma once

#include "rpc/tls.hpp"

namespace ramify {

/// Makes a handshake of its own to learn why gRPC's failed, which gRPC does not tell. It blocks,
/// for two seconds a step at most, and succeeds if it finds no fault.
Result<> probe_tls(const HostPort& address, const TlsSettings& files, const TlsLabels& labels);

}  // namespace ramify
