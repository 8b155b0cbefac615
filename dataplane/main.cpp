#include "common/text.hpp"
#include "daemon/daemon.hpp"
#include "dataplane/api/metrics.hpp"
#include "dataplane/api/server.hpp"
#include "dataplane/reloader.hpp"

namespace ramify {
namespace {

void run(Shell& shell, Config config) {
    shell.adopt(config.dataplane.log_level, config.dataplane_listeners);
    for (const std::string& warning : config.warnings) {
        log::warning("{}", warning);
    }
    const SocketClaim claim("dataplane");
    Engine engine(config);
    ApiServer server(engine, shell.server_plan(claim));
    metrics::Listener scrapes("ramify-dataplane", config.dataplane_listeners.metrics,
                              metrics_of(engine));
    Reloader reloader(engine, std::move(config),
                      [&](const ChangedTables& changed) { server.announce(changed); });
    Shell::Duties duties{
        .status = fmt::format(", with {}, {} hugepages",
                              count_of(engine.config().worker_count(), "worker"),
                              Eal::has_hugepages() ? "on" : "without"),
        .plan = [&](const Revision& revision) { return reloader.plan(revision); },
        .listen_api = [&](const ListenerSettings& settings) { return server.listen(settings); },
        .listen_metrics = std::bind_front(&metrics::Listener::listen, &scrapes),
    };
    // A worker that sleeps by choice is not waited for.
    duties.vitals.push_back({"a worker", [&] { engine.writer().await_workers(); }});
    duties.vitals.push_back({"the writer of tables",
                             [&] { engine.writer().read([](const Tables&, const Owners&) {}); }});
    shell.serve(claim, std::move(duties));
}

}  // namespace
}  // namespace ramify

int main(int argc, char** argv) {
    return ramify::daemon_main(argc, argv, "ramify-dataplane", "data plane", ramify::run,
                               ramify::parse_config);
}
