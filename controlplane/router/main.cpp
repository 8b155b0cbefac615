#include "controlplane/router/metrics.hpp"
#include "controlplane/router/reload.hpp"
#include "controlplane/router/server.hpp"
#include "daemon/daemon.hpp"

namespace ramify::control {
namespace {

void serve(Shell& shell, const SocketClaim& claim, LiveRouter& router, ControlConfig running,
           const ListenerSettings& for_metrics) {
    Server server(router.loop(), router.runtime(), router.watches(), router.gate(),
                  shell.server_plan(claim));
    metrics::Listener scrapes("ramify-control", for_metrics, metrics_of(router));
    Shell::Duties duties{
        .plan = [&](const Revision& revision) { return plan_reload(revision, router, running); },
        .listen_api = [&](const ListenerSettings& settings) { return server.listen(settings); },
        .listen_metrics = std::bind_front(&metrics::Listener::listen, &scrapes),
    };
    duties.vitals.push_back({"the event loop", [&] { router.loop().call([] {}); }});
    shell.serve(claim, std::move(duties));
}

void run(Shell& shell, Config config) {
    shell.adopt(config.control.log_level, config.control_listeners);
    for (const std::string& warning : config.warnings) {
        log::warning("{}", warning);
    }
    const SocketClaim claim("control");
    LiveRouter router(config.control);
    serve(shell, claim, router, std::move(config.control), config.control_listeners.metrics);
    router.shut_down();
}

}  // namespace
}  // namespace ramify::control

int main(int argc, char** argv) {
    return ramify::daemon_main(argc, argv, "ramify-control", "control plane", ramify::control::run,
                               ramify::control::parse_with_keys);
}
