#pragma once

#include <iostream>

#include <CLI/CLI.hpp>

#include "common/printable.hpp"
#include "daemon/shell.hpp"

/// The manners that the daemons share. Only a daemon's main.cpp includes this.
namespace ramify {

/// Reads the command line and the file that it names, calls `run(shell, file)`, and returns the
/// exit status.
template <class Run, class Parse>
int daemon_main(int argc, char** argv, const char* program, const char* role, Run run,
                Parse parse) try {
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
    Shell shell(path);
    auto file = value_or_throw(parse(shell.take_text(), path));
    run(shell, std::move(file));
    return 0;
} catch (const std::exception& error) {
    std::cerr << printable_lines(error.what()) << '\n';
    return 1;
}

}  // namespace ramify
