#pragma once

#include <array>

#include "common/bytes.hpp"

/// All that REUNITE needs of OpenSSL.
namespace ramify::control::reunite {

using Digest = std::array<std::uint8_t, 32>;

Digest hmac_sha256(Bytes key, Bytes message);
/// In a time that does not tell where they differ.
bool are_equal_secrets(Bytes one, Bytes other);
/// Unpredictable, so not from a machine's seed. No behaviour depends on the value, and runs still
/// repeat.
Digest random_secret();

}  // namespace ramify::control::reunite
