#pragma once

#include <memory>

#include <openssl/types.h>

#include "common/network_config.hpp"

/// Certificates, through OpenSSL. No message repeats what a file holds.
namespace ramify {

using TlsContext = std::shared_ptr<SSL_CTX>;

/// What messages call the three files: the keys of a configuration file, or a command's flags.
struct TlsLabels {
    std::string_view ca = "ca_file";
    std::string_view cert = "cert_file";
    std::string_view key = "key_file";
};

/// Reads the files as they are now. The context serves either side, with TLS 1.2 or later, and
/// demands of the other a certificate from `ca_file`.
Result<TlsContext> load_tls(const TlsSettings& files, const TlsLabels& labels = {});

/// Fails if there are files, and they cannot be used.
Result<> check_tls(const std::optional<TlsSettings>& files);

/// Fails if the context's own certificate is not valid at this time.
Result<> check_dates(const TlsContext& context, const TlsSettings& files);

/// For `ListenerSettings::access_of`: its DNS names and URIs or, if it has none, its common name.
std::vector<std::string> names_in(const X509& certificate);
/// None if this is no certificate.
std::vector<std::string> names_in_pem(std::string_view certificate);

}  // namespace ramify
