#include "cli/check.hpp"

#include <algorithm>

#include "common/config.hpp"
#include "common/controller_file.hpp"
#include "common/key_file.hpp"
#include "common/limits.hpp"
#include "common/ospf_keys.hpp"
#include "common/text.hpp"
#include "common/text_file.hpp"

namespace ramify {
namespace {

template <class Kind>
std::size_t count(const Config& config) {
    return std::ranges::count_if(config.entries, [](const StaticEntry& each) {
        return std::holds_alternative<Kind>(each.entry);
    });
}

Result<> check_role(const GatewayConfig& config) {
    if (config.etcd) {
        TRY(read_tls_files(*config.etcd));
    }
    const GatewaySettings& settings = config.settings;
    fmt::print("OK: the gateway of the domain {}, with {}, {}, and its state in {}\n",
               settings.domain, count_of(settings.routers.size(), "router"),
               count_of(settings.roots.size(), "root controller"),
               config.etcd ? "etcd under " + config.etcd->prefix : config.database);
    return {};
}

Result<> check_role(const RootSettings& settings) {
    fmt::print("OK: the root controller {}, with {}\n", settings.name,
               count_of(settings.peers.size(), "peer"));
    return {};
}

}  // namespace

Result<> run_check(const std::string& path) {
    const std::string text = TRY(read_text_file(path, limits::config_bytes));
    if (is_controller_config(text)) {
        return std::visit([](const auto& role) { return check_role(role); },
                          TRY(parse_controller_config(text, path)).role);
    }
    Config config = TRY(parse_config(text, path));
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
