#pragma once

#include "common/bytes.hpp"

namespace ramify {

/// Linux leaves a UDP checksum for the NIC to finish, with only the pseudo-header's sum in the
/// field. A veth has no NIC, so its peer gets the frame like that. This finishes such a checksum
/// and leaves every other frame alone.
void finish_partial_checksum(MutableBytes frame);

}  // namespace ramify
