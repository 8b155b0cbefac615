#pragma once

#include <algorithm>
#include <array>
#include <functional>
#include <optional>
#include <span>
#include <string_view>
#include <vector>

#include "common/entries.hpp"

/// The form of the commands that change tables. The command line and batch files both take it
/// from here.
namespace ramify {

struct Parameter {
    std::string_view name;   ///< "--in" for an option, "SOURCE" for a required word.
    std::string_view value;  ///< What follows an option. Empty for a flag.
    std::string_view help;

    bool is_option() const { return name.starts_with("--"); }
};

/// The values that a command was given. A flag's is empty.
class Arguments {
public:
    explicit Arguments(std::span<const Parameter> parameters) : parameters_(parameters) {}

    /// `name` must be one of the parameters'.
    std::optional<std::string_view>& operator[](std::string_view name) {
        return values_.at(index_of(name));
    }
    std::optional<std::string_view> operator[](std::string_view name) const {
        return values_.at(index_of(name));
    }
    std::string_view word(std::string_view name) const { return (*this)[name].value_or(""); }

private:
    std::size_t index_of(std::string_view name) const {
        return std::ranges::find(parameters_, name, &Parameter::name) - parameters_.begin();
    }

    std::span<const Parameter> parameters_;
    std::array<std::optional<std::string_view>, 20> values_;
};

/// Gives an interface as it is now, for a command that changes a part of it.
using InterfaceLookup = std::function<Result<Interface>(const std::string& name)>;

struct Command {
    std::string_view noun;
    std::string_view verb;
    std::string_view help;
    std::span<const Parameter> parameters;
    Result<Update> (*build)(const Arguments&, const InterfaceLookup&);
};

/// Splits a line as a shell would, with quotes and # comments but nothing to expand or escape.
/// A quote must enclose a whole word, or the whole value of `--option=`.
Result<> split_words(std::string_view line, std::vector<std::string_view>& words);

/// Reads one of `commands`. Nouns, verbs and options may be in any letter case.
Result<Update> parse_command(std::span<const std::string_view> words,
                             std::span<const Command> commands, const InterfaceLookup& lookup);

}  // namespace ramify
