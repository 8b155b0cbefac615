#include "controlplane/router/reload.hpp"

#include "common/key_file.hpp"
#include "common/ospf_keys.hpp"
#include "common/text.hpp"

namespace ramify::control {
namespace {

using ChangeLines = std::vector<std::string>;

void compare_interface(const std::string& name, const InterfaceSettings& before,
                       const InterfaceSettings& wanted, ChangeLines& lines) {
    const auto note = [&](bool is_unchanged, std::string_view what) {
        if (!is_unchanged) {
            lines.push_back(fmt::format("changed interface {}: {}", quote(name), what));
        }
    };
    OspfInterfaceSettings ospf = before.ospf;
    ospf.keys = wanted.ospf.keys;
    note(before.protocol == wanted.protocol, "protocol");
    note(before.named_domain == wanted.named_domain, "domain");
    note(before.igmp == wanted.igmp, "igmp");
    note(before.dvmrp == wanted.dvmrp, "dvmrp");
    note(ospf == wanted.ospf, "ospf");
    note(before.ospf.keys == wanted.ospf.keys, "OSPF's keys");
    note(before.central == wanted.central, "central");
    note(before.bridge == wanted.bridge && before.bridge_port == wanted.bridge_port, "bridging");
}

/// The file's other tables are entries of the data plane, the listeners, or compared by interface.
bool is_protocols_key(const ConfigKeys::Key& key) {
    constexpr std::array<std::string_view, 6> others{"dataplane", "interface", "bridge",
                                                     "tls",       "api",       "metrics"};
    return std::ranges::count(others, key.table) == 0 && key.key != "log_level";
}

ChangeLines describe_changes(const Revision& revision, const ControlConfig& before,
                             const ControlConfig& wanted) {
    ChangeLines lines;
    ControlConfig rest = before;
    rest.log_level = wanted.log_level;
    rest.interfaces = wanted.interfaces;
    rest.reunite.keys = wanted.reunite.keys;
    rest.defaults.ospf.keys = wanted.defaults.ospf.keys;
    if (before.defaults.ospf.keys != wanted.defaults.ospf.keys) {
        lines.emplace_back("changed OSPF's keys");
    }
    if (rest != wanted) {
        const std::size_t known = lines.size();
        for (const ConfigKeys::Difference& difference : revision.differences) {
            if (is_protocols_key(difference.key)) {
                lines.push_back(difference.to_string());
            }
        }
        if (lines.size() ==
            known) {  // They are in a list of tables with no names, or in a key file.
            lines.emplace_back("changed the protocols' settings");
        }
    }
    if (before.reunite.keys != wanted.reunite.keys) {
        lines.emplace_back("changed REUNITE's keys");
    }
    for (const auto& [name, settings] : wanted.interfaces) {
        if (const auto old = before.interfaces.find(name); old != before.interfaces.end()) {
            compare_interface(name, old->second, settings, lines);
        } else {
            lines.push_back(fmt::format("added interface {}", quote(name)));
        }
    }
    for (const std::string& name : before.interfaces | std::views::keys) {
        if (!wanted.interfaces.contains(name)) {
            lines.push_back(fmt::format("removed interface {}", quote(name)));
        }
    }
    return lines;
}

}  // namespace

Result<Config> parse_with_keys(std::string_view text, std::string_view path) {
    Config config = TRY(parse_config(text, path));
    if (ReuniteSettings& reunite = config.control.reunite; !reunite.key_file.empty()) {
        reunite.keys = TRY(read_key_file(reunite.key_file));
    }
    TRY(read_ospf_keys(config.control));
    return config;
}

Result<ReloadPlan> plan_reload(const Revision& revision, LiveRouter& router,
                               ControlConfig& running) {
    Config wanted = TRY(parse_with_keys(revision.text, revision.path));
    Refusals refusals(revision);
    // Under another metric, the routes that it has put in Linux would be nobody's.
    refusals.unless(running.ospf.route_metric == wanted.control.ospf.route_metric,
                    {"ospf", "", "route_metric"});
    refusals.unless(running.max_flows == wanted.control.max_flows, {"dataplane", "", "max_flows"});
    TRY(refusals.result());

    ReloadPlan plan{.changes = describe_changes(revision, running, wanted.control),
                    .warnings = std::move(wanted.warnings),
                    .log_level = wanted.control.log_level,
                    .listeners = std::move(wanted.control_listeners)};
    if (router.needs_renewal(wanted.control)) {
        plan.changes.emplace_back("started the protocols anew, keeping routes and members");
    }
    plan.apply = [&router, &running, config = std::move(wanted.control)]() -> Result<> {
        router.change(config);
        running = config;
        return {};
    };
    return plan;
}

}  // namespace ramify::control
