#include <sys/resource.h>

#include "controlplane/controller/election.hpp"
#include "controlplane/controller/metrics.hpp"
#include "controlplane/controller/reload.hpp"
#include "controlplane/controller/root_service.hpp"
#include "controlplane/controller/server.hpp"
#include "controlplane/controller/sqlite_store.hpp"
#include "daemon/daemon.hpp"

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

/// What both roles have.
struct Process {
    Shell& shell;
    const SocketClaim& claim;
    control::Loop& loop;
    Completions& completions;
    ControllerConfig running;  ///< The file that is in force.

    metrics::Listener measure(Role& role) const {
        return {"ramify-controller", running.listeners.metrics, metrics_of(loop, role)};
    }

    void serve(Server& server, metrics::Listener& scrapes,
               const std::function<void(const ControllerConfig&)>& change) {
        Shell::Duties duties{
            .plan =
                [&](const Revision& revision) { return plan_reload(revision, running, change); },
            .listen_api = [&](const ListenerSettings& settings) { return server.listen(settings); },
            .listen_metrics = std::bind_front(&metrics::Listener::listen, &scrapes),
        };
        duties.vitals.push_back({"the event loop", [this] { loop.call([] {}); }});
        shell.serve(claim, std::move(duties));
    }
};

void lead_alone(const GatewayConfig& config, control::Loop& loop, Seat& seat) {
    const auto store = std::make_shared<SqliteStore>(config.database);
    Mandate mandate{.records = value_or_throw(store->load()), .store = store};
    // With no election, only records that it cannot read make it resign.
    mandate.resign = [](const Error& why) { throw StartError("{}", why.message); };
    loop.call([&] { seat.lead(std::move(mandate)); });
}

void serve(const GatewayConfig& config, Process& process) {
    control::Loop& loop = process.loop;
    std::optional<Etcd> etcd;
    RunningLoop storage;
    const auto seat = make_on<Seat>(loop, config, Threads{loop, process.completions, storage.loop});
    Server server(loop, *seat, nullptr, process.shell.server_plan(process.claim));
    metrics::Listener scrapes = process.measure(*seat);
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
    process.serve(server, scrapes, [&](const ControllerConfig& wanted) {
        seat->change(std::get<GatewayConfig>(wanted.role).settings);
    });
}

void serve(const RootSettings& settings, Process& process) {
    control::Loop& loop = process.loop;
    const auto host = make_on<RootHost>(loop, settings, loop.scheduler(), process.completions);
    RootService service(loop, *host);
    Server server(loop, *host, &service, process.shell.server_plan(process.claim));
    metrics::Listener scrapes = process.measure(*host);
    process.serve(server, scrapes, [&](const ControllerConfig& wanted) {
        loop.call([&] { host->change(std::get<RootSettings>(wanted.role)); });
    });
}

void run(Shell& shell, const ControllerConfig& config) {
    shell.adopt(config.log_level, config.listeners);
    allow_more_descriptors();
    const SocketClaim claim("controller");
    RunningLoop running;
    Completions completions(running.loop);
    Process process{shell, claim, running.loop, completions, config};
    std::visit([&](const auto& role) { serve(role, process); }, config.role);
}

}  // namespace
}  // namespace ramify::controller

int main(int argc, char** argv) {
    return ramify::daemon_main(argc, argv, "ramify-controller", "gateway and root controller",
                               ramify::controller::run, ramify::parse_controller_config);
}
