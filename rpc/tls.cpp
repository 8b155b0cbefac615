#include "rpc/tls.hpp"

#include <array>
#include <ctime>

#include <fcntl.h>
#include <openssl/err.h>
#include <openssl/ssl.h>
#include <openssl/x509v3.h>
#include <sys/stat.h>

#include "common/file_descriptor.hpp"

namespace ramify {
namespace {

constexpr off_t longest_pem_file = 4 << 20;

/// A path that is no path may be a key's text, given by mistake.
Result<> check_readable(std::string_view label, const std::string& path) {
    if (path.contains("-----") || path.contains('\n')) {
        return invalid("{}: this is not a path; name a PEM file", label);
    }
    const FileDescriptor file(::open(path.c_str(), O_RDONLY | O_CLOEXEC | O_NONBLOCK));
    if (!file) {
        const int number = errno;
        return invalid("{}: cannot open {}: {}; {}", label, path, errno_text(number),
                       number == EACCES ? fmt::format("let user {} read it", ::geteuid())
                                        : "correct the path");
    }
    struct stat facts{};
    if (::fstat(file.get(), &facts) != 0 || !S_ISREG(facts.st_mode) ||
        facts.st_size > longest_pem_file) {
        return invalid("{}: {} is not a regular file of up to 4 MiB; name a PEM file", label, path);
    }
    return {};
}

/// OpenSSL keeps errors for the thread, where they would confuse its next user.
std::string take_openssl_reason() {
    const char* reason = ERR_reason_error_string(ERR_peek_error());
    ERR_clear_error();
    return reason != nullptr ? reason : "unknown fault";
}

Result<> load_key(SSL_CTX& context, const TlsSettings& files, const TlsLabels& labels) {
    bool is_locked = false;
    const auto decline = [](char* /*buffer*/, int /*size*/, int /*writing*/, void* asked) {
        *static_cast<bool*>(asked) = true;
        return -1;
    };
    const std::unique_ptr<BIO, decltype(&BIO_free)> file(BIO_new_file(files.key_file.c_str(), "r"),
                                                         BIO_free);
    const std::unique_ptr<EVP_PKEY, decltype(&EVP_PKEY_free)> key(
        file ? PEM_read_bio_PrivateKey(file.get(), nullptr, decline, &is_locked) : nullptr,
        EVP_PKEY_free);
    const bool fits = key && SSL_CTX_use_PrivateKey(&context, key.get()) == 1 &&
                      SSL_CTX_check_private_key(&context) == 1;
    ERR_clear_error();
    if (is_locked) {
        return invalid("{}: {} has a passphrase; make a copy without one, with: openssl pkey",
                       labels.key, files.key_file);
    }
    if (!key) {
        return invalid("{}: {} holds no private key in PEM format; name the certificate's key",
                       labels.key, files.key_file);
    }
    if (!fits) {
        return invalid("{}: {} is not the key of {}; name the two that were made together",
                       labels.key, files.key_file, files.cert_file);
    }
    return {};
}

std::string text_of(const ASN1_STRING* string) {
    unsigned char* bytes = nullptr;
    const int length = ASN1_STRING_to_UTF8(&bytes, string);
    std::string text(bytes, bytes + std::max(length, 0));
    OPENSSL_free(bytes);
    return text;
}

std::string date_of(const ASN1_TIME* time) {
    std::tm parts{};
    ASN1_TIME_to_tm(time, &parts);
    std::array<char, 32> text{};
    return {text.data(), std::strftime(text.data(), text.size(), "%F %R UTC", &parts)};
}

}  // namespace

Result<TlsContext> load_tls(const TlsSettings& files, const TlsLabels& labels) {
    TRY(check_readable(labels.ca, files.ca_file));
    TRY(check_readable(labels.cert, files.cert_file));
    TRY(check_readable(labels.key, files.key_file));
    TlsContext context(SSL_CTX_new(TLS_method()), SSL_CTX_free);
    if (!context) {
        return fail(ErrorCode::unavailable, "OpenSSL cannot start: {}", take_openssl_reason());
    }
    SSL_CTX_set_min_proto_version(context.get(), TLS1_2_VERSION);
    SSL_CTX_set_verify(context.get(), SSL_VERIFY_PEER | SSL_VERIFY_FAIL_IF_NO_PEER_CERT, nullptr);
    // A resumed session would skip the check of the certificate.
    SSL_CTX_set_options(context.get(), SSL_OP_NO_TICKET | SSL_OP_NO_RENEGOTIATION);
    SSL_CTX_set_session_cache_mode(context.get(), SSL_SESS_CACHE_OFF);
    SSL_CTX_set_num_tickets(context.get(), 0);
    if (SSL_CTX_load_verify_file(context.get(), files.ca_file.c_str()) != 1) {
        return invalid("{}: cannot use {}: {}; name the authority's certificate, in PEM format",
                       labels.ca, files.ca_file, take_openssl_reason());
    }
    if (SSL_CTX_use_certificate_chain_file(context.get(), files.cert_file.c_str()) != 1) {
        return invalid("{}: cannot use {}: {}; name a certificate in PEM format", labels.cert,
                       files.cert_file, take_openssl_reason());
    }
    TRY(load_key(*context, files, labels));
    return context;
}

Result<> check_tls(const std::optional<TlsSettings>& files) {
    if (files) {
        TRY(within("tls", load_tls(*files)));
    }
    return {};
}

Result<> check_dates(const TlsContext& context, const TlsSettings& files) {
    const X509* own = SSL_CTX_get0_certificate(context.get());
    if (X509_cmp_current_time(X509_get0_notAfter(own)) < 0) {
        return invalid("the certificate {} expired at {}; renew it", files.cert_file,
                       date_of(X509_get0_notAfter(own)));
    }
    if (X509_cmp_current_time(X509_get0_notBefore(own)) > 0) {
        return invalid("the certificate {} is not valid before {}; check this machine's clock",
                       files.cert_file, date_of(X509_get0_notBefore(own)));
    }
    return {};
}

std::vector<std::string> names_in(const X509& certificate) {
    std::vector<std::string> names;
    auto* others = static_cast<GENERAL_NAMES*>(
        X509_get_ext_d2i(&certificate, NID_subject_alt_name, nullptr, nullptr));
    for (int i = 0; i < sk_GENERAL_NAME_num(others); ++i) {
        const GENERAL_NAME* name = sk_GENERAL_NAME_value(others, i);
        if (name->type == GEN_DNS || name->type == GEN_URI) {
            names.push_back(text_of(name->d.ia5));
        }
    }
    GENERAL_NAMES_free(others);
    const X509_NAME* subject = X509_get_subject_name(&certificate);
    const int place = X509_NAME_get_index_by_NID(subject, NID_commonName, -1);
    if (names.empty() && place >= 0) {
        names.push_back(text_of(X509_NAME_ENTRY_get_data(X509_NAME_get_entry(subject, place))));
    }
    return names;
}

std::vector<std::string> names_in_pem(std::string_view certificate) {
    const std::unique_ptr<BIO, decltype(&BIO_free)> text(
        BIO_new_mem_buf(certificate.data(), static_cast<int>(certificate.size())), BIO_free);
    const std::unique_ptr<X509, decltype(&X509_free)> parsed(
        text ? PEM_read_bio_X509(text.get(), nullptr, nullptr, nullptr) : nullptr, X509_free);
    ERR_clear_error();
    return parsed ? names_in(*parsed) : std::vector<std::string>();
}

}  // namespace ramify
