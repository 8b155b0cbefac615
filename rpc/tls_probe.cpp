#include "rpc/tls_probe.hpp"

#include <algorithm>
#include <array>
#include <csignal>

#include <fmt/format.h>
#include <openssl/err.h>
#include <openssl/ssl.h>
#include <openssl/x509v3.h>

#include "common/text.hpp"
#include "rpc/tcp.hpp"

namespace ramify {
namespace {

/// OpenSSL writes without MSG_NOSIGNAL.
class PipeSignalShield {
public:
    PipeSignalShield() {
        sigemptyset(&pipe_);
        sigaddset(&pipe_, SIGPIPE);
        pthread_sigmask(SIG_BLOCK, &pipe_, &before_);
    }
    PipeSignalShield(const PipeSignalShield&) = delete;
    PipeSignalShield& operator=(const PipeSignalShield&) = delete;
    ~PipeSignalShield() {
        const timespec at_once{};
        sigtimedwait(&pipe_, nullptr, &at_once);
        pthread_sigmask(SIG_SETMASK, &before_, nullptr);
    }

private:
    sigset_t pipe_{};
    sigset_t before_{};
};

std::string names_of_server(const SSL& session) {
    const STACK_OF(X509)* chain = SSL_get_peer_cert_chain(&session);
    std::vector<std::string> names;
    if (sk_X509_num(chain) > 0) {
        names = names_in(*sk_X509_value(chain, 0));
    }
    names.resize(std::min<std::size_t>(names.size(), 4));
    std::ranges::transform(names, names.begin(), quote);
    return names.empty() ? "another name" : fmt::format("{}", fmt::join(names, ", "));
}

Result<> judge_server(const SSL& session, const HostPort& address, const TlsSettings& files,
                      const TlsLabels& labels) {
    switch (const long verdict = SSL_get_verify_result(&session)) {
        case X509_V_OK:
            return {};
        case X509_V_ERR_CERT_HAS_EXPIRED:
            return invalid("its certificate, or its authority's, has expired; renew it");
        case X509_V_ERR_CERT_NOT_YET_VALID:
            return invalid("its certificate is not valid yet; check the clocks of both machines");
        case X509_V_ERR_HOSTNAME_MISMATCH:
        case X509_V_ERR_IP_ADDRESS_MISMATCH:
            return invalid(
                "its certificate is for {}, and not for {}; use that name, or give it a "
                "certificate with {}:{} in subjectAltName",
                names_of_server(session), quote(address.host), address.is_numeric() ? "IP" : "DNS",
                address.host);
        case X509_V_ERR_INVALID_PURPOSE:
            return invalid("its certificate is not for a server; give it one with serverAuth");
        default:
            return invalid(
                "its certificate is not from the authority in {} ({}); give {} the one "
                "that signed it",
                files.ca_file, X509_verify_cert_error_string(verdict), labels.ca);
    }
}

Result<> shake_hands(SSL& session, const HostPort& address, const TlsSettings& files,
                     const TlsLabels& labels) {
    const int shaken = SSL_connect(&session);
    TRY(judge_server(session, address, files, labels));
    if (SSL_get_peer_cert_chain(&session) == nullptr) {
        if (SSL_want_read(&session) && SSL_get_error(&session, shaken) == SSL_ERROR_WANT_READ) {
            return invalid("it accepts the connection, and does not answer; see whether it hangs");
        }
        if (ERR_GET_REASON(ERR_peek_error()) == SSL_R_WRONG_VERSION_NUMBER) {
            return invalid(
                "it does not speak TLS; check the port, or for a listener with plain = "
                "true write plain:{}",
                address.to_string());
        }
        return invalid(
            "it closes the connection at once, as at its limit of connections; close "
            "some, or see its log");
    }
    // In TLS 1.3 the server judges last. One that is content sends HTTP/2's settings.
    char first = 0;
    const int read = shaken == 1 ? SSL_read(&session, &first, 1) : shaken;
    if (read == 1 || SSL_get_error(&session, read) == SSL_ERROR_WANT_READ) {
        return {};
    }
    return invalid(
        "it does not accept the certificate {}; give {} one for clientAuth from an "
        "authority in its ca_file",
        files.cert_file, labels.cert);
}

}  // namespace

Result<> probe_tls(const HostPort& address, const TlsSettings& files, const TlsLabels& labels) {
    const TlsContext context = TRY(load_tls(files, labels));
    TRY(check_dates(context, files));
    const FileDescriptor socket = TRY(connect_to(address, std::chrono::seconds(2)));
    const std::unique_ptr<SSL, decltype(&SSL_free)> session(SSL_new(context.get()), SSL_free);
    if (!session) {
        return {};
    }
    // The handshake goes on after a fault, to keep the names. It carries nothing.
    SSL_set_verify(session.get(), SSL_VERIFY_NONE, nullptr);
    SSL_set_fd(session.get(), socket.get());
    SSL_set1_host(session.get(), address.host.c_str());
    constexpr std::array<unsigned char, 3> http2{2, 'h', '2'};
    SSL_set_alpn_protos(session.get(), http2.data(), http2.size());
    const PipeSignalShield shield;
    Result<> result = shake_hands(*session, address, files, labels);
    ERR_clear_error();
    return result;
}

}  // namespace ramify
