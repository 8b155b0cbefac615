#include "cli/check.hpp"

#include <algorithm>

#include "common/config.hpp"
#include "common/key_file.hpp"
#include "common/ospf_keys.hpp"
#include "common/text.hpp"

namespace ramify {
namespace {

template <class Kind>
std::size_t count(const Config& config) {
    return std::ranges::count_if(config.entries, [](const StaticEntry& each) {
        return std::holds_alternative<Kind>(each.entry);
    });
}

}  // namespace

Result<> run_check(const std::string& path) {
    Config config = TRY(load_config(path));
    TRY(read_ospf_keys(config.control));
    if (const std::string& key_file = config.control.reunite.key_file; !key_file.empty()) {
        TRY(read_key_file(key_file));
    }
    for (const std::string& warning : config.warnings) {
        fmt::print(stderr, "{}\n", warning);
    }
    const std::size_t routes = count<UnicastRoute>(config);
    const std::size_t mft = count<MftEntry>(config);
    fmt::print("OK: {} on {}, {}, {}{}{}\n", count_of(count<Interface>(config), "interface"),
               count_of(config.ports.size(), "device"), count_of(count<Mroute>(config), "mroute"),
               count_of(count<RpfRoute>(config), "RPF route"),
               routes != 0 ? ", " + count_of(routes, "unicast route") : "",
               mft != 0 ? fmt::format(", {} MFT entr{}", mft, mft == 1 ? "y" : "ies") : "");
    return {};
}

}  // namespace ramify
