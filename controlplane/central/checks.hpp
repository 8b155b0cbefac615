#pragma once

#include "controlplane/central/requests.hpp"

namespace ramify::control::central {

/// Checks all that can be checked without the gateway's state.
Result<> validate(const Request& request);

/// Equal for equal requests. It has no password.
std::string describe(const Request& request);

const std::string& request_id_of(const Request& request);

}  // namespace ramify::control::central
