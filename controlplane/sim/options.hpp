#pragma once

#include <charconv>

#include "cli/usage.hpp"
#include "controlplane/sim/commands.hpp"

/// How `ramify-sim` reads its options' values.
namespace ramify::sim {

using namespace std::chrono_literals;

using Reader = std::function<Result<>(const std::string& text)>;

/// Stores what `parse` makes of an option's value.
template <class T>
Reader into(T& target, auto parse) {
    return [&target, parse](const std::string& text) -> Result<> {
        target = TRY(parse(text));
        return {};
    };
}

template <class T>
Reader number(T& target, std::uint64_t low, std::uint64_t high) {
    return into(target, [=](std::string_view text) { return parse_number(text, low, high); });
}

template <class T>
Reader duration(T& target, Duration low, Duration high) {
    return into(target, [=](std::string_view text) { return parse_duration(text, low, high); });
}

template <class Enum>
Reader keyword(Enum& target, std::span<const std::string_view> names) {
    return into(target, [=](std::string_view text) { return parse_keyword<Enum>(text, names); });
}

inline Reader append(std::vector<std::string>& target) {
    return [&target](const std::string& text) {
        target.push_back(text);
        return Result<>();
    };
}

inline Result<double> parse_share(std::string_view text) {
    double share = 0;
    const auto [end, error] = std::from_chars(text.begin(), text.end(), share);
    const std::string_view unit = trim({end, text.end()});
    share /= unit == "%" ? 100 : 1;
    if (error == std::errc() && (unit.empty() || unit == "%") && share >= 0 && share <= 1) {
        return share;
    }
    return invalid("{} is not a share; write it like 5% or 0.05", quote(text));
}

template <class Enum>
Result<std::vector<Enum>> parse_list(std::string_view text,
                                     std::span<const std::string_view> names) {
    std::vector<Enum> items;
    for (const std::string_view word : split(text, ',')) {
        items.push_back(TRY(parse_keyword<Enum>(word, names)));
    }
    return items;
}

inline CLI::Option& add_option(CLI::App& command, const std::string& name, const std::string& value,
                               const std::string& usual, const std::string& help,
                               const Reader& read) {
    const auto read_all = [=](const CLI::results_t& texts) {
        for (const std::string& text : texts) {
            if (const Result<> result = read(text); !result) {
                throw CLI::ValidationError(name, result.error().message);
            }
        }
        return true;
    };
    return *command.add_option(name, read_all, help)->type_name(value)->default_str(usual);
}

inline void add_map(CLI::App& command, std::string& map) {
    command.add_option("MAP", map, "a GML file, line:N, ring:N, grid:WxH or random:N")
        ->type_name("")
        ->required();
}

/// Reads an option that a command to replay a trial has to repeat.
inline Reader remembered(Options& options, const std::string& name, const Reader& read) {
    return [&options, name, read](const std::string& text) {
        options[name].push_back(text);
        return read(text);
    };
}

}  // namespace ramify::sim
