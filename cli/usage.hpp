#pragma once

#include <CLI/CLI.hpp>
#include <fmt/format.h>

#include "cli/completion.hpp"
#include "common/printable.hpp"
#include "common/text.hpp"

/// What the commands share in reading a command line.
namespace ramify {

inline constexpr int exit_failure = 1;
inline constexpr int exit_usage = 2;

/// Text that goes into a message as it is. Protobuf refuses what is not UTF-8.
inline CLI::Option& add_text(CLI::App& command, std::string_view name, std::string& target,
                             std::string_view value, std::string_view help) {
    const auto check = [](const std::string& text) {
        const bool ascii = std::ranges::all_of(text, [](char c) { return (c & 0x80) == 0; });
        return ascii ? "" : fmt::format("{} has a character that is not ASCII", quote(text));
    };
    return *command.add_option(std::string(name), target, std::string(help))
                ->type_name(std::string(value))
                ->check(check);
}

/// CLI11's own conversion reads "010" as octal and "-1" as the largest number.
template <class T>
void add_number(CLI::App& command, const std::string& name, T& target, const std::string& help,
                T most = std::numeric_limits<T>::max(), T least = 0) {
    const auto read = [&target, name, least, most](const std::string& text) {
        const auto number = parse_as<T>(text, least, most);
        if (!number) {
            throw CLI::ValidationError(name, number.error().message);
        }
        target = *number;
    };
    command.add_option_function<std::string>(name, read, help)->type_name("N");
}

/// Says what is wrong with a command line, and names the likeliest correction.
inline std::string explain_usage(const CLI::App& root, const CLI::ParseError& error) {
    const CLI::App* command = &root;
    std::string path = root.get_name();
    while (!command->get_subcommands().empty()) {
        command = command->get_subcommands().front();
        path += " " + command->get_name();
    }
    std::vector<std::string> choices;
    for (const CLI::App* each : command->get_subcommands({})) {
        choices.push_back(each->get_name());
    }
    const std::vector<std::string> extras = root.remaining(true);
    std::string word = extras.empty() ? "" : extras.front();
    if (word.starts_with("-")) {
        word.resize(std::min(word.find('='), word.size()));  // Its value may be a password.
        if (command != &root && root.get_option_no_throw(word) != nullptr && word != "--json") {
            return fmt::format("{} comes first, right after {}", word, root.get_name());
        }
        choices.clear();
        for (const CLI::Option* option : command->get_options(&CLI::Option::nonpositional)) {
            choices.push_back(option->get_name());
        }
        return fmt::format("{} has no option {}; {}", path, quote(word),
                           suggest_from(word, choices));
    }
    if (!choices.empty()) {
        return word.empty() ? root.help()
                            : fmt::format("{} has no command {}; {}", path, quote(word),
                                          suggest_from(word, choices));
    }
    if (!word.empty()) {
        return fmt::format(
            "{} is one word too many; write lists with commas and no spaces, and '*' in quotes",
            quote(word));
    }
    return fmt::format("{}; see {} --help", error.what(), path);
}

/// Parses the command line, whose callbacks set `result`. Returns the exit status.
inline int run_command_line(CLI::App& app, int argc, char** argv, Result<>& result) {
    const auto help_all = [&app] {
        print_all_help(app);
        throw CLI::Success();
    };
    app.add_flag_callback("--help-all", help_all, "Print the help of every command and exit");
    if (argc > 1 && std::string_view(argv[1]) == "--complete") {
        print_completions(app, std::span(argv, argc).subspan(2));
        return 0;
    }
    try {
        app.parse(argc, argv);
    } catch (const CLI::Success& help_or_version) {
        return app.exit(help_or_version);
    } catch (const CLI::ParseError& error) {
        fmt::print(stderr, "{}\n", printable_lines(trim(explain_usage(app, error))));
        return exit_usage;
    }
    if (std::fflush(stdout) != 0 && result) {
        result = invalid("cannot write the output: {}", errno_text());
    }
    if (!result) {
        fmt::print(stderr, "{}\n", printable_lines(result.error().message));
    }
    return result ? 0 : exit_failure;
}

}  // namespace ramify
