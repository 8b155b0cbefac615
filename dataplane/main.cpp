#include <csignal>

#include <CLI/CLI.hpp>

#include "common/run_directory.hpp"
#include "common/text.hpp"
#include "dataplane/api/server.hpp"
#include "dataplane/engine.hpp"

namespace ramify {
namespace {

/// Blocks the signals that `wait_for_end` takes. Threads inherit that, so this comes first.
sigset_t block_signals() {
    sigset_t signals;
    sigemptyset(&signals);
    for (const int number : {SIGTERM, SIGINT, SIGHUP}) {
        sigaddset(&signals, number);
    }
    pthread_sigmask(SIG_BLOCK, &signals, nullptr);
    // The TAP driver's signal queue raises SIGIO when it overflows.
    for (const int number : {SIGIO, SIGPIPE}) {
        std::ignore = std::signal(number, SIG_IGN);
    }
    return signals;
}

void wait_for_end(const sigset_t& signals) {
    int number = 0;
    while (sigwait(&signals, &number) != 0 || number == SIGHUP) {
        log::warning("SIGHUP changes nothing; restart to read the file again");
    }
    log::info("stopping");
}

void run(const std::string& path) {
    const sigset_t signals = block_signals();
    Config config = value_or_throw(load_config(path));
    log::set_level(config.dataplane.log_level);
    for (const std::string& warning : config.warnings) {
        log::warning("{}", warning);
    }
    const SocketClaim claim("dataplane");
    Engine engine(std::move(config));
    const ApiServer server(engine, claim.staging_path());
    claim.publish();
    log::info("ready at {}, with {}, {} hugepages", claim.path().native(),
              count_of(engine.config().worker_count(), "worker"),
              Eal::has_hugepages() ? "on" : "without");
    wait_for_end(signals);
}

}  // namespace
}  // namespace ramify

int main(int argc, char** argv) try {
    CLI::App app("Ramify's data plane. Its socket is in $RAMIFY_RUN_DIR (default /run/ramify).",
                 "ramify-dataplane");
    std::string path;
    app.add_option("-c,--config", path, "The router's configuration file")
        ->type_name("FILE")
        ->required();
    app.set_version_flag("--version", "ramify-dataplane " RAMIFY_VERSION);
    try {
        app.parse(argc, argv);
    } catch (const CLI::ParseError& error) {
        return app.exit(error) == 0 ? 0 : 2;
    }
    ramify::run(path);
    return 0;
} catch (const std::exception& error) {
    std::cerr << error.what() << '\n';
    return 1;
}
