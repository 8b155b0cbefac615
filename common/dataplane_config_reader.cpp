#include "common/dataplane_config_reader.hpp"

#include <set>

#include "common/limits.hpp"

namespace ramify {
namespace {

constexpr std::array<std::string_view, 2> idle_names{"sleep", "poll"};

Result<std::string> parse_eal_argument(std::string_view text) {
    if (text.starts_with("-l") || text.starts_with("-c") || text.starts_with("--lcores") ||
        text.starts_with("--main-lcore")) {
        return invalid("{} chooses CPUs; list them in workers instead", quote(text));
    }
    return std::string(text);
}

}  // namespace

DataplaneConfig read_dataplane(ConfigSection section) {
    DataplaneConfig config;
    config.workers = section.numbers("workers", 0, 1023);
    if (std::set(config.workers.begin(), config.workers.end()).size() != config.workers.size()) {
        section.report("workers", "workers: a CPU is listed twice; give each worker its own");
    } else if (config.workers.size() > limits::workers) {
        section.report("workers", fmt::format("workers: list at most {} CPUs", limits::workers));
    }
    config.workers_origin = section.origin("workers") + ": workers";
    config.idle = section.keyword<IdlePolicy>("idle", idle_names)
                      .value_or(config.workers.empty() ? IdlePolicy::sleep : IdlePolicy::poll);
    config.hugepages = section.boolean("hugepages");
    config.eal_args = section.list("eal_args", parse_eal_argument);
    assign(config.log_level, section.keyword<log::Level>("log_level", log::level_names));
    assign(config.max_flows, section.number<std::uint32_t>("max_flows", 1, limits::flows));
    assign(config.max_mft_entries,
           section.number<std::uint32_t>("max_mft_entries", 1, limits::mft_entries));
    assign(config.copy_limit, section.number<std::uint16_t>("copy_limit", 0, limits::max_mtu));
    assign(config.miss_flows, section.number("miss_flows", 1U, 65'536U));
    assign(config.miss_hold, section.number("miss_hold_ms", 1U, 60'000U));
    assign(config.miss_rate, section.number("miss_rate", 10U, 10'000'000U));
    assign(config.punt_rate, section.number("punt_rate", 10U, 10'000'000U));
    section.finish();
    return config;
}

}  // namespace ramify
