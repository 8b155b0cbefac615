#include "controlplane/controller/metrics.hpp"

#include "controlplane/controller/role.hpp"
#include "metrics/page.hpp"

namespace ramify::controller {
namespace {

using metrics::Labels;

void measure_status(metrics::Page& page, const v1::GetStatusResponse& status) {
    page.metric("ramify_controller_info", "Always 1, with the process's name and domain.")
        .add(1, {{"name", status.name()}, {"domain", status.domain()}});
    page.metric("ramify_controller_role", "1 for what the process is doing, and 0 for the rest.");
    for (const auto& [role, name] :
         {std::pair{v1::ROLE_LEADER, "leader"}, std::pair{v1::ROLE_STANDBY, "standby"},
          std::pair{v1::ROLE_ROOT, "root"}}) {
        page.add(status.role() == role, {{"role", name}});
    }
    page.metric("ramify_controller_started", "Whether a leader has taken over the routers' trees.")
        .add(status.started());
    page.metric("ramify_controller_trouble", "Whether its storage fails, or it cannot lead.")
        .add(!status.trouble().empty());
    page.metric("ramify_controller_election_id", "What a leader presents to the data planes.")
        .add(status.election_id());
    page.add_tables("ramify_controller", status.tables());
    page.metric("ramify_controller_events_total", "What it counts, as in show controller.");
    for (const v1::Counter& counter : status.counters()) {
        page.add(counter.value(), {{"event", counter.name()}});
    }
}

void measure_routers(metrics::Page& page, const central::TopologyStatus& map) {
    using Item = central::TopologyStatus::Router;
    const auto each = page.for_each(
        map.routers, [](const Item& router) { return Labels{{"router", router.name}}; });
    each("ramify_controller_router_dataplane_connected", "Whether a router's data plane answers.",
         &Item::has_dataplane);
    each("ramify_controller_router_control_connected", "Whether a router's control plane answers.",
         &Item::has_control);
    each("ramify_controller_router_routes", "Routes that the gateway has in a router.",
         &Item::routes);
}

}  // namespace

metrics::Listener::Collect metrics_of(control::Loop& loop, Role& role) {
    return [&loop, &role](metrics::Page& page) {
        v1::GetStatusResponse status;
        loop.call([&] { role.describe(status); });
        measure_status(page, status);
        // A standby and a root controller have no routers, and a standby has no roots.
        measure_routers(page, loop.call([&] {
            const Result<central::Gateway*> gateway = role.gateway();
            return gateway ? (*gateway)->topology() : central::TopologyStatus();
        }));
        page.metric("ramify_controller_root_connected", "Whether a root controller is heard.");
        // Naming any one group spares a root controller the tunnels of all the others.
        if (const auto domains = loop.call([&] { return role.domains(Group()); })) {
            for (const central::DomainsStatus::Root& root : domains->roots) {
                page.add(root.is_heard, {{"root", root.name}});
            }
        }
    };
}

}  // namespace ramify::controller
