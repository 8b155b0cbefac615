#pragma once

#include "common/control_config.hpp"

/// RFC 1075 section 7. Its FULL_UPDATE_RATE is `report_interval`, and its TRIGGERED_UPDATE_RATE is
/// `flash_interval`.
namespace ramify::control::dvmrp::rfc1075 {

inline Duration leaf_timeout(const DvmrpSettings& settings) {
    return 2 * settings.report_interval + settings.flash_interval;
}
inline Duration neighbor_timeout(const DvmrpSettings& settings) {
    return 4 * settings.report_interval;
}
inline Duration expiration_timeout(const DvmrpSettings& settings) {
    return 2 * settings.report_interval;
}
inline Duration garbage_timeout(const DvmrpSettings& settings) {
    return 4 * settings.report_interval;
}

}  // namespace ramify::control::dvmrp::rfc1075
