#include "cli/check.hpp"

#include <algorithm>

#include "common/config.hpp"
#include "common/controller_file.hpp"
#include "common/key_file.hpp"
#include "common/limits.hpp"
#include "common/ospf_keys.hpp"
#include "common/printable.hpp"
#include "common/run_directory.hpp"
#include "common/text.hpp"
#include "common/text_file.hpp"
#include "machine/survey.hpp"
#include "rpc/tls.hpp"

namespace ramify {
namespace {

template <class Kind>
std::size_t count(const Config& config) {
    return std::ranges::count_if(config.entries, [](const StaticEntry& each) {
        return std::holds_alternative<Kind>(each.entry);
    });
}

Result<> check_certificate(const std::optional<TlsSettings>& files) {
    if (files) {
        const TlsContext context = TRY(within("tls", load_tls(*files)));
        if (const Result<> dates = check_dates(context, *files); !dates) {
            fmt::print(stderr, "tls: {}\n", dates.error().message);
        }
    }
    return {};
}

/// All listeners that have TLS have the same files.
std::optional<TlsSettings> tls_of(const Config& config) {
    for (const Listeners* each : {&config.dataplane_listeners, &config.control_listeners}) {
        if (each->api.tls || each->metrics.tls) {
            return each->api.tls ? each->api.tls : each->metrics.tls;
        }
    }
    return std::nullopt;
}

Result<> check_role(const GatewayConfig& config) {
    TRY(check_certificate(config.settings.tls));
    if (config.etcd) {
        TRY(read_tls_files(*config.etcd));
    }
    const GatewaySettings& settings = config.settings;
    fmt::print("OK: the gateway of the domain {}, with {}, {}, and its state in {}\n",
               settings.domain, count_of(settings.routers.size(), "router"),
               count_of(settings.roots.size(), "root controller"),
               config.etcd ? "etcd under " + config.etcd->prefix : printable(config.database));
    return {};
}

Result<> check_role(const RootSettings& settings) {
    TRY(check_certificate(settings.tls));
    fmt::print("OK: the root controller {}, with {}\n", settings.name,
               count_of(settings.peers.size(), "peer"));
    return {};
}

Result<> check_machine(const Config& config, bool must_fit) {
    const auto socket = socket_path("dataplane");
    std::error_code ignored;
    const bool is_running = socket && std::filesystem::is_socket(*socket, ignored);
    std::size_t problems = 0;
    for (const machine::Finding& finding : machine::survey(config, is_running)) {
        problems += finding.is_problem ? 1 : 0;
        fmt::print(stderr, "this machine: {}: {}\n", finding.is_problem ? "problem" : "advice",
                   printable(finding.text));
    }
    if (must_fit && problems != 0) {
        return invalid("the file is valid, but this machine has {}", count_of(problems, "problem"));
    }
    return {};
}

}  // namespace

Result<> run_check(const CheckOptions& options) {
    const std::string& path = options.path;
    const std::string text = TRY(read_text_file(path, limits::config_bytes));
    if (is_controller_config(text)) {
        return std::visit([](const auto& role) { return check_role(role); },
                          TRY(parse_controller_config(text, path)).role);
    }
    Config config = TRY(parse_config(text, path));
    TRY(read_ospf_keys(config.control));
    TRY(check_certificate(tls_of(config)));
    if (const std::string& key_file = config.control.reunite.key_file; !key_file.empty()) {
        TRY(read_key_file(key_file));
    }
    for (const std::string& warning : config.warnings) {
        fmt::print(stderr, "{}\n", printable(warning));
    }
    if (!options.no_machine) {
        TRY(check_machine(config, options.machine));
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
