#pragma once

#include <chrono>
#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "common/control_config.hpp"
#include "common/device.hpp"
#include "common/entries.hpp"
#include "common/log.hpp"
#include "common/network_config.hpp"

/// A router's configuration file; docs/configuration.md explains the keys.
namespace ramify {

enum class IdlePolicy : std::uint8_t { sleep, poll };
enum class Replication : std::uint8_t { automatic, copy };

struct DataplaneConfig {
    std::vector<unsigned> workers;  ///< CPUs. Empty for one unpinned worker.
    std::string workers_origin;     ///< Their place in the file, for errors at start.
    IdlePolicy idle = IdlePolicy::sleep;
    std::optional<bool> hugepages;  ///< None to use them if there are enough.
    std::vector<std::string> eal_args;
    log::Level log_level = log::Level::info;
    std::uint32_t max_flows = 65'536;
    std::uint32_t max_mft_entries = 65'536;
    std::uint16_t copy_limit = 256;
    std::uint32_t miss_flows = 2048;
    std::chrono::milliseconds miss_hold{2000};
    std::uint32_t miss_rate = 10'000;
    std::uint32_t punt_rate = 10'000;

    std::size_t worker_count() const { return workers.empty() ? 1 : workers.size(); }
};

struct PortConfig {
    std::string name;
    std::string origin;  ///< `router.toml:12: interface "up0"`, for errors at start.
    Device device;
    std::string device_args;
    std::optional<MacAddress> mac;
    std::optional<std::uint16_t> mtu;
    std::optional<std::uint16_t> queues;
    std::uint16_t rx_descriptors = 1024;
    std::uint16_t tx_descriptors = 1024;
    Replication replication = Replication::automatic;
};

struct StaticEntry {
    Entry entry;
    std::string origin;  ///< "router.toml:12".
};

struct Config {
    DataplaneConfig dataplane;
    ControlConfig control;
    Listeners dataplane_listeners;
    Listeners control_listeners;
    std::vector<PortConfig> ports;
    std::vector<StaticEntry> entries;  ///< Each comes after those that it depends on.
    std::vector<std::string> warnings;
};

/// Parses and checks a file's decoded text. The error has a line for each fault, up to 20, which
/// starts with `name` and the line number.
Result<Config> parse_config(std::string_view text, std::string_view name);
Result<Config> load_config(const std::string& path);

}  // namespace ramify
