#include "controlplane/reunite/crypto.hpp"

#include <openssl/crypto.h>
#include <openssl/hmac.h>
#include <openssl/rand.h>

#include "common/error.hpp"

namespace ramify::control::reunite {

Digest hmac_sha256(Bytes key, Bytes message) {
    Digest digest{};
    if (HMAC(EVP_sha256(), key.data(), static_cast<int>(key.size()), message.data(), message.size(),
             digest.data(), nullptr) == nullptr) {
        throw StartError("OpenSSL has no HMAC-SHA-256; check its configuration");
    }
    return digest;
}

bool are_equal_secrets(Bytes one, Bytes other) {
    return one.size() == other.size() && CRYPTO_memcmp(one.data(), other.data(), one.size()) == 0;
}

Digest random_secret() {
    Digest secret{};
    if (RAND_bytes(secret.data(), secret.size()) != 1) {
        throw StartError("OpenSSL has no random numbers; check its configuration");
    }
    return secret;
}

}  // namespace ramify::control::reunite
