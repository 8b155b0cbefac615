#pragma once

#include <span>

#include <CLI/CLI.hpp>
#include <fmt/format.h>

/// A program describes its own commands to shells and to the manual, so that neither can be stale.
namespace ramify {

/// Prints the help of `command` and of all commands under it, each after a line "== PATH".
inline void print_all_help(const CLI::App& command, const std::string& parents = "") {
    const std::string path = parents + (parents.empty() ? "" : " ") + command.get_name();
    fmt::print("== {}\n{}", path, command.help(parents));
    for (const CLI::App* each : command.get_subcommands({})) {
        print_all_help(*each, path);
    }
}

/// Follows the words of an unfinished command line, and runs nothing.
class Completer {
public:
    explicit Completer(const CLI::App& program) : command_(&program) {}

    void follow(const std::string& word) {
        if (awaited_ != nullptr) {
            awaited_ = word == "=" ? awaited_ : nullptr;  // Bash makes three words of --a=b.
        } else if (word.size() > 1 && word.starts_with('-')) {
            const CLI::Option* option = command_->get_option_no_throw(word);
            awaited_ = option != nullptr && option->get_items_expected_max() > 0 ? option : nullptr;
        } else if (const auto named = command_->get_subcommands(
                       [&](const CLI::App* each) { return each->check_name(word); });
                   !named.empty()) {
            command_ = named.front();
        } else {
            ++positionals_;
        }
    }

    /// Prints a line "WORD<tab>HELP" for each word that can come next and begins with `start`, or
    /// ":files" if a file's name comes next.
    void offer(std::string_view start) const {
        const auto commands = command_->get_subcommands({});
        const auto places = command_->get_options(&CLI::Option::get_positional);
        const bool has_place = positionals_ < places.size();
        if (awaited_ != nullptr) {
            offer_files(*awaited_);
        } else if (start.starts_with('-') || (commands.empty() && !has_place)) {
            offer_options(start);
        } else if (!commands.empty() && positionals_ == 0) {
            for (const CLI::App* each : commands) {
                offer_word(start, each->get_name(), each->get_description());
            }
        } else if (has_place) {
            offer_files(*places[positionals_]);
        }
    }

private:
    static void offer_word(std::string_view start, std::string_view word, std::string_view help) {
        if (word.starts_with(start)) {
            fmt::print("{}\t{}\n", word, help.substr(0, help.find('\n')));
        }
    }

    static void offer_files(const CLI::Option& option) {
        const std::string names = option.get_name() + option.get_type_name();
        if (names.contains("FILE") || names.contains("DIR")) {
            fmt::print(":files\n");
        }
    }

    void offer_options(std::string_view start) const {
        for (const CLI::Option* option : command_->get_options(&CLI::Option::nonpositional)) {
            for (const std::string& name : option->get_lnames()) {
                offer_word(start, "--" + name, option->get_description());
            }
        }
    }

    const CLI::App* command_;
    const CLI::Option* awaited_ = nullptr;  ///< The next word is its value.
    std::size_t positionals_ = 0;
};

/// `words` are those after the program's name. The last is the one being typed, and may be empty.
inline void print_completions(const CLI::App& program, std::span<char*> words) {
    Completer completer(program);
    for (std::size_t i = 0; i + 1 < words.size(); ++i) {
        completer.follow(words[i]);
    }
    completer.offer(words.empty() ? "" : words.back());
}

}  // namespace ramify
