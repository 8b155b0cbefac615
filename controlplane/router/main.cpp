#include "common/daemon.hpp"
#include "common/key_file.hpp"
#include "common/ospf_keys.hpp"
#include "common/run_directory.hpp"
#include "controlplane/router/dataplane_link.hpp"
#include "controlplane/router/runtime.hpp"
#include "controlplane/router/server.hpp"
#include "controlplane/router/watches.hpp"

namespace ramify::control {
namespace {

/// For a data plane that is there and does not answer.
constexpr std::chrono::seconds patience{3};

void serve(Loop& loop, Runtime& runtime, Watches& watches, const SocketClaim& claim,
           const Listeners& listeners) {
    const Server server(loop, runtime, watches,
                        {.socket = claim.staging_path(), .tcp = listeners.api});
    claim.publish();
    log::info("ready at {}", claim.path().native());
    wait_for_end();
}

void run(Config config) {
    if (ReuniteSettings& reunite = config.control.reunite; !reunite.key_file.empty()) {
        reunite.keys = value_or_throw(read_key_file(reunite.key_file));
    }
    value_or_throw(read_ospf_keys(config.control));
    log::set_level(config.control.log_level);
    for (const std::string& warning : config.warnings) {
        log::warning("{}", warning);
    }
    const SocketClaim claim("control");
    Loop loop;
    Runtime runtime(config.control, loop);
    Watches watches(runtime.node().core(), runtime.node().central());
    const std::future<void> first_contact = runtime.first_contact();

    const std::jthread thread([&](const std::stop_token& stop) { loop.run(stop); });
    const DataplaneLink link(config.control, [&](event::Any event) {
        loop.post(
            [&runtime, event = std::move(event)]() mutable { runtime.handle(std::move(event)); });
    });
    first_contact.wait_for(patience);
    serve(loop, runtime, watches, claim, config.control_listeners);
    if (loop.call([&] { return runtime.shut_down(); })) {
        link.wait_until_sent(patience);
    }
}

}  // namespace
}  // namespace ramify::control

int main(int argc, char** argv) {
    return ramify::daemon_main(argc, argv, "ramify-control", "control plane", ramify::control::run);
}
