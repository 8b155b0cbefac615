#pragma once

#include <filesystem>

#include "common/control_config.hpp"

namespace ramify {

inline constexpr std::size_t most_ospf_keys = 16;

/// Lines of `ID ALGORITHM SECRET`. Blank lines and those that start with "#" do not count. An
/// error names `path` and the line, and shows nothing of the file.
Result<std::vector<OspfKey>> parse_ospf_keys(std::string_view text, std::string_view path);

/// Makes each `key_file` relative to the folder of the configuration file.
void locate_ospf_key_files(ControlConfig& config, const std::filesystem::path& folder);

/// Reads each `key_file` into its `keys`. The data plane has no use for them, and does not call it.
Result<> read_ospf_keys(ControlConfig& config);

}  // namespace ramify
