#pragma once

#include <string_view>

namespace ramify {

/// Starts each refusal of an identity, whose status code an old election id has too.
inline constexpr std::string_view access_refusal = "access denied: ";

}  // namespace ramify
