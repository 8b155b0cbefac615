#include "common/daemon.hpp"
#include "common/run_directory.hpp"
#include "common/text.hpp"
#include "dataplane/api/server.hpp"
#include "dataplane/engine.hpp"

namespace ramify {
namespace {

void run(Config config) {
    log::set_level(config.dataplane.log_level);
    for (const std::string& warning : config.warnings) {
        log::warning("{}", warning);
    }
    const SocketClaim claim("dataplane");
    ServerPlan plan{.socket = claim.staging_path(), .tcp = config.dataplane_listeners.api};
    Engine engine(std::move(config));
    const ApiServer server(engine, std::move(plan));
    claim.publish();
    log::info("ready at {}, with {}, {} hugepages", claim.path().native(),
              count_of(engine.config().worker_count(), "worker"),
              Eal::has_hugepages() ? "on" : "without");
    wait_for_end();
}

}  // namespace
}  // namespace ramify

int main(int argc, char** argv) {
    return ramify::daemon_main(argc, argv, "ramify-dataplane", "data plane", ramify::run);
}
