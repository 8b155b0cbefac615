#include "controlplane/controller/reload.hpp"

#include "rpc/tls.hpp"

namespace ramify::controller {
namespace {

void refuse_fixed(const GatewayConfig& running, const GatewayConfig& wanted,
                  const Revision& revision, Refusals& refusals) {
    refusals.unless(running.name == wanted.name, {"gateway", "", "name"});
    refusals.unless(running.settings.domain == wanted.settings.domain, {"gateway", "", "domain"});
    if (running.etcd == wanted.etcd) {
        refusals.unless(running.database == wanted.database, {"gateway", "", "database"});
        return;
    }
    for (const ConfigKeys::Difference& difference : revision.differences) {
        refusals.unless(difference.key.table != "etcd", difference.key);
    }
    refusals.unless(!refusals.result(), {"etcd"});
}

Result<> check_fixed(const ControllerConfig& running, const ControllerConfig& wanted,
                     const Revision& revision) {
    Refusals refusals(revision);
    if (running.role.index() != wanted.role.index()) {
        refusals.add({"root_controller"},
                     "a process cannot change its role; restart it, or undo the change");
    } else if (const auto* gateway = std::get_if<GatewayConfig>(&running.role)) {
        refuse_fixed(*gateway, std::get<GatewayConfig>(wanted.role), revision, refusals);
    } else {
        refusals.unless(
            std::get<RootSettings>(running.role).name == std::get<RootSettings>(wanted.role).name,
            {"root_controller", "", "name"});
    }
    return refusals.result();
}

}  // namespace

Result<ReloadPlan> plan_reload(const Revision& revision, ControllerConfig& running,
                               std::function<void(const ControllerConfig&)> change) {
    ControllerConfig wanted = TRY(parse_controller_config(revision.text, revision.path));
    TRY(check_fixed(running, wanted, revision));
    const auto* gateway = std::get_if<GatewayConfig>(&wanted.role);
    TRY(check_tls(gateway != nullptr ? gateway->settings.tls
                                     : std::get<RootSettings>(wanted.role).tls));
    ReloadPlan plan{.log_level = wanted.log_level, .listeners = wanted.listeners};
    const bool is_changed = wanted.role != running.role;
    for (const ConfigKeys::Difference& difference : revision.differences) {
        const ConfigKeys::Key& key = difference.key;
        if (is_changed && key.key != "log_level" && key.table != "api" && key.table != "metrics") {
            plan.changes.push_back(difference.to_string());
        }
    }
    if (is_changed && plan.changes.empty()) {
        plan.changes.emplace_back("changed the order of routers or root controllers");
    }
    plan.apply = [&running, is_changed, change = std::move(change),
                  wanted = std::move(wanted)]() -> Result<> {
        if (is_changed) {
            change(wanted);
        }
        running = wanted;
        return {};
    };
    return plan;
}

}  // namespace ramify::controller
