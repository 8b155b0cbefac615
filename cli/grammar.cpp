#include "cli/grammar.hpp"

#include <algorithm>
#include <ranges>
#include <set>

#include "common/text.hpp"

namespace ramify {
namespace {

bool is_blank(char letter) {
    return letter == ' ' || letter == '\t';
}

bool is_quote(char letter) {
    return letter == '\'' || letter == '"';
}

/// Takes the word at the start of `line` off it. The value of an option is a word of its own.
Result<std::string_view> take_word(std::string_view& line) {
    const std::string_view whole = line;
    if (is_quote(whole.front())) {
        const std::size_t end = whole.find(whole.front(), 1);
        if (end == std::string_view::npos ||
            (end + 1 < whole.size() && !is_blank(whole[end + 1]))) {
            return invalid("the quote in {} does not end with its word; close it", quote(whole));
        }
        line.remove_prefix(end + 1);
        return whole.substr(1, end - 1);
    }
    const bool is_option = whole.starts_with("--");
    const auto* end = std::ranges::find_if(
        whole, [&](char letter) { return is_blank(letter) || (is_option && letter == '='); });
    line = {end, whole.end()};
    return std::string_view(whole.begin(), end);
}

Result<const Command*> find_command(std::span<const std::string_view> words,
                                    std::span<const Command> commands) {
    const std::string_view noun = words.front();
    const std::string_view verb = words.size() > 1 ? words[1] : "";
    for (const Command& command : commands) {
        if (equal_ignoring_case(command.noun, noun) && equal_ignoring_case(command.verb, verb)) {
            return &command;
        }
    }
    std::set<std::string_view> nouns;
    std::set<std::string_view> verbs;
    for (const Command& command : commands) {
        nouns.insert(command.noun);
        if (equal_ignoring_case(command.noun, noun)) {
            verbs.insert(command.verb);
        }
    }
    if (verbs.empty()) {
        return invalid("a batch has no command {}; {}", quote(noun), suggest_from(noun, nouns));
    }
    return invalid("{} has no command {}; {}", lowercase(noun), quote(verb),
                   suggest_from(verb, verbs));
}

Result<const Parameter*> find_option(const Command& command, std::string_view word) {
    for (const Parameter& parameter : command.parameters) {
        if (equal_ignoring_case(parameter.name, word)) {
            return &parameter;
        }
    }
    auto options = command.parameters | std::views::filter(&Parameter::is_option) |
                   std::views::transform(&Parameter::name);
    const std::vector<std::string_view> names(options.begin(), options.end());
    return invalid("{} {} has no option {}; {}", command.noun, command.verb, quote(word),
                   names.empty() ? "remove it" : suggest(word, names));
}

Result<Arguments> read_arguments(const Command& command, std::span<const std::string_view> words) {
    Arguments arguments(command.parameters);
    std::span<const Parameter> expected = command.parameters;  // The required words come first.
    const auto needs_word = [&] { return !expected.empty() && !expected.front().is_option(); };
    for (std::size_t i = 0; i < words.size(); ++i) {
        if (!words[i].starts_with("--")) {
            if (!needs_word()) {
                return invalid("{} is one word too many; write lists with commas and no spaces",
                               quote(words[i]));
            }
            arguments[expected.front().name] = words[i];
            expected = expected.subspan(1);
            continue;
        }
        const Parameter& option = *TRY(find_option(command, words[i]));
        auto& value = arguments[option.name];
        if (value) {
            return invalid("{} is given twice; give it once, with commas in a list", option.name);
        }
        i += option.value.empty() ? 0 : 1;
        if (!option.value.empty() && (i == words.size() || words[i].starts_with("--"))) {
            return invalid("{0} lacks its value; write {0} {1}", option.name, option.value);
        }
        value = option.value.empty() ? "" : words[i];
    }
    if (needs_word()) {
        return invalid("{} {} lacks its {}: {}", command.noun, command.verb, expected.front().name,
                       expected.front().help);
    }
    return arguments;
}

}  // namespace

Result<> split_words(std::string_view line, std::vector<std::string_view>& words) {
    words.clear();
    while (!line.empty() && line.front() != '#') {
        if (is_blank(line.front())) {
            line.remove_prefix(1);
            continue;
        }
        words.push_back(TRY(take_word(line)));
        if (line.starts_with('=')) {
            line.remove_prefix(1);
            words.push_back(line.empty() ? line : TRY(take_word(line)));
        }
    }
    return {};
}

Result<Update> parse_command(std::span<const std::string_view> words,
                             std::span<const Command> commands, const InterfaceLookup& lookup) {
    const Command& command = *TRY(find_command(words, commands));
    const Arguments arguments = TRY(read_arguments(command, words.subspan(2)));
    return command.build(arguments, lookup);
}

}  // namespace ramify
