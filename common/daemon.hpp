#pragma once

#include <csignal>
#include <iostream>

#include <CLI/CLI.hpp>

#include "common/config.hpp"

/// The manners that the daemons share. Only a daemon's main.cpp includes this.
namespace ramify {

inline sigset_t awaited_signals() {
    sigset_t signals;
    sigemptyset(&signals);
    for (const int number : {SIGTERM, SIGINT, SIGHUP}) {
        sigaddset(&signals, number);
    }
    return signals;
}

/// Leaves signals to `wait_for_end`. Threads inherit that, so this comes first.
inline void block_signals() {
    const sigset_t signals = awaited_signals();
    pthread_sigmask(SIG_BLOCK, &signals, nullptr);
    // The TAP driver's signal queue raises SIGIO when it overflows.
    for (const int number : {SIGIO, SIGPIPE}) {
        std::ignore = std::signal(number, SIG_IGN);
    }
}

/// Returns on SIGTERM or SIGINT.
inline void wait_for_end() {
    const sigset_t signals = awaited_signals();
    int number = 0;
    while (sigwait(&signals, &number) != 0 || number == SIGHUP) {
        log::warning("SIGHUP changes nothing; restart to read the file again");
    }
    log::info("stopping");
}

/// Reads the command line and the file that it names, calls `run`, and returns the exit status.
template <class Run, class File = Config>
int daemon_main(int argc, char** argv, const char* program, const char* role, Run run,
                Result<File> (*load)(const std::string&) = load_config) try {
    CLI::App app(
        fmt::format("Ramify's {}. Its socket is in $RAMIFY_RUN_DIR (default /run/ramify).", role),
        program);
    std::string path;
    app.add_option("-c,--config", path, "The configuration file")->type_name("FILE")->required();
    app.set_version_flag("--version", fmt::format("{} {}", program, RAMIFY_VERSION));
    try {
        app.parse(argc, argv);
    } catch (const CLI::ParseError& error) {
        return app.exit(error) == 0 ? 0 : 2;
    }
    block_signals();
    run(value_or_throw(load(path)));
    return 0;
} catch (const std::exception& error) {
    std::cerr << error.what() << '\n';
    return 1;
}

}  // namespace ramify
