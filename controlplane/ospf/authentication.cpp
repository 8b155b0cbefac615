#include "controlplane/ospf/authentication.hpp"

#include <openssl/crypto.h>
#include <openssl/hmac.h>

#include "common/checksum.hpp"
#include "controlplane/ospf/counters.hpp"

namespace ramify::control::ospf {
namespace {

constexpr std::size_t packet_checksum_offset = 12;
constexpr std::size_t authentication_offset = 16;
constexpr std::uint16_t null_authentication = 0;
constexpr std::uint16_t cryptographic_authentication = 2;

const EVP_MD* hash_of(const OspfKey& key) {
    constexpr std::array hashes{EVP_md5, EVP_sha1, EVP_sha256, EVP_sha384, EVP_sha512};
    return hashes.at(std::to_underlying(key.algorithm))();
}

void require_of_openssl(bool worked, const OspfKey& key) {
    if (!worked) {
        throw StartError("OpenSSL has no {}; check its configuration, or use another algorithm",
                         ospf_algorithm_names.at(std::to_underlying(key.algorithm)));
    }
}

Octets plain_digest(const OspfKey& key, Bytes text) {
    Octets digest(EVP_MD_size(hash_of(key)));
    require_of_openssl(
        EVP_Digest(text.data(), text.size(), digest.data(), nullptr, hash_of(key), nullptr) == 1,
        key);
    return digest;
}

Octets digest_of(Bytes packet, const OspfKey& key) {
    const std::size_t size = EVP_MD_size(hash_of(key));
    Octets secret(key.secret.begin(), key.secret.end());
    OctetWriter writer;
    writer.bytes(packet);
    if (key.algorithm == OspfAlgorithm::md5) {
        secret.resize(size);
        writer.bytes(secret);
        return plain_digest(key, std::move(writer).take());
    }

    // RFC 5709 section 3.3 would first hash a key that is longer than the digest. FRR and BIRD use
    // plain HMAC, which does so only if it is longer than a block.
    for (std::size_t padded = 0; padded < size; padded += 4) {
        writer.u32(0x878f'e1f3);
    }
    const Octets text = std::move(writer).take();
    Octets digest(size);
    require_of_openssl(HMAC(hash_of(key), secret.data(), static_cast<int>(secret.size()),
                            text.data(), text.size(), digest.data(), nullptr) != nullptr,
                       key);
    return digest;
}

/// Of all but the authentication field.
std::uint16_t packet_checksum(Bytes packet) {
    return internet_checksum(packet.subspan(packet_header_size),
                             ones_complement_sum(packet.first(authentication_offset)));
}

}  // namespace

std::size_t digest_size(std::span<const OspfKey> keys) {
    return keys.empty() ? 0 : EVP_MD_size(hash_of(keys.front()));
}

Octets seal(Octets packet, std::span<const OspfKey> keys, std::uint32_t sequence) {
    ByteWriter writer(MutableBytes(packet).subspan(packet_checksum_offset));
    if (keys.empty()) {
        writer.u16(packet_checksum(packet));
        return packet;
    }
    writer.u16(0).u16(cryptographic_authentication);
    writer.u16(0).u8(keys.front().id).u8(digest_size(keys)).u32(sequence);
    const Octets digest = digest_of(packet, keys.front());
    packet.insert(packet.end(), digest.begin(), digest.end());
    return packet;
}

Parsed<std::uint32_t> verify(Bytes payload, std::span<const OspfKey> keys) {
    const Bytes packet = TRY(Packet::delimit(payload));
    ByteReader reader(packet.subspan(packet_checksum_offset));
    reader.u16();  // Checksum.
    if (reader.u16() != (keys.empty() ? null_authentication : cryptographic_authentication)) {
        return std::unexpected(counters::authentication_mismatch);
    }
    if (keys.empty()) {
        if (packet_checksum(packet) != 0) {
            return std::unexpected(counters::bad_checksum);
        }
        return 0;
    }

    reader.u16();
    const auto key = std::ranges::find(keys, reader.u8(), &OspfKey::id);
    if (key == keys.end()) {
        return std::unexpected(counters::unknown_key);
    }
    const Bytes given = ByteReader(payload.subspan(packet.size())).take(reader.u8());
    const Octets right = digest_of(packet, *key);
    if (given.size() != right.size() ||
        CRYPTO_memcmp(given.data(), right.data(), right.size()) != 0) {
        return std::unexpected(counters::bad_digest);
    }
    return reader.u32();
}

}  // namespace ramify::control::ospf
