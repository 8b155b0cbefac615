#pragma once

/// The keys of the trailing metadata that controller.proto describes.
namespace ramify::controller {

inline constexpr const char* leader_metadata = "ramify-leader";
inline constexpr const char* available_metadata = "ramify-available-bps";

}  // namespace ramify::controller
