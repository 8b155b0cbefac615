#include <sys/resource.h>

#include "common/daemon.hpp"
#include "common/run_directory.hpp"
#include "controlplane/controller/election.hpp"
#include "controlplane/controller/root_service.hpp"
#include "controlplane/controller/server.hpp"
#include "controlplane/controller/sqlite_store.hpp"

namespace ramify::controller {
namespace {

/// How long the socket waits for a gateway that waits for its routers.
constexpr std::chrono::seconds readiness_patience{3};
constexpr std::chrono::milliseconds readiness_check{5};

struct RunningLoop {
    control::Loop loop;
    std::jthread thread{[this](const std::stop_token& stop) { loop.run(stop); }};
};

/// Makes an object that has timers, on the loop, where it is also destroyed.
template <class T>
auto make_on(control::Loop& loop, auto&&... arguments) {
    const auto destroy = [&loop](T* object) { loop.call([object] { delete object; }); };
    return std::unique_ptr<T, decltype(destroy)>(loop.call([&] { return new T(arguments...); }),
                                                 destroy);
}

/// Each router takes two descriptors, and the usual limit is 1024.
void allow_more_descriptors() {
    if (rlimit limit{}; ::getrlimit(RLIMIT_NOFILE, &limit) == 0) {
        limit.rlim_cur = limit.rlim_max;
        ::setrlimit(RLIMIT_NOFILE, &limit);
    }
}

void announce_and_wait(const SocketClaim& claim) {
    claim.publish();
    log::info("ready at {}", claim.path().native());
    wait_for_end();
}

void lead_alone(const GatewayConfig& config, control::Loop& loop, Seat& seat) {
    const auto store = std::make_shared<SqliteStore>(config.database);
    Mandate mandate{.records = value_or_throw(store->load()), .store = store};
    // With no election, only records that it cannot read make it resign.
    mandate.resign = [](const Error& why) { throw StartError("{}", why.message); };
    loop.call([&] { seat.lead(std::move(mandate)); });
}

void serve(const GatewayConfig& config, control::Loop& loop, Completions& completions,
           const SocketClaim& claim, ServerPlan plan) {
    std::optional<Etcd> etcd;
    RunningLoop storage;
    const auto seat = make_on<Seat>(loop, config, Threads{loop, completions, storage.loop});
    const Server server(loop, *seat, nullptr, std::move(plan));
    std::optional<Election> election;
    if (config.etcd) {
        election.emplace(etcd.emplace(*config.etcd), loop, *seat, config.name);
    } else {
        lead_alone(config, loop, *seat);
    }
    const auto deadline = std::chrono::steady_clock::now() + readiness_patience;
    while (loop.call([&] { return seat->is_starting(); }) &&
           std::chrono::steady_clock::now() < deadline) {
        std::this_thread::sleep_for(readiness_check);
    }
    announce_and_wait(claim);
}

void serve(const RootSettings& settings, control::Loop& loop, Completions& completions,
           const SocketClaim& claim, ServerPlan plan) {
    const auto host = make_on<RootHost>(loop, settings, loop.scheduler(), completions);
    RootService service(loop, *host);
    const Server server(loop, *host, &service, std::move(plan));
    announce_and_wait(claim);
}

void run(const ControllerConfig& config) {
    log::set_level(config.log_level);
    allow_more_descriptors();
    const SocketClaim claim("controller");
    RunningLoop running;
    Completions completions(running.loop);
    const ServerPlan plan{.socket = claim.staging_path(), .tcp = config.listeners.api};
    std::visit([&](const auto& role) { serve(role, running.loop, completions, claim, plan); },
               config.role);
}

}  // namespace
}  // namespace ramify::controller

int main(int argc, char** argv) {
    return ramify::daemon_main(argc, argv, "ramify-controller", "gateway and root controller",
                               ramify::controller::run, ramify::load_controller_config);
}
