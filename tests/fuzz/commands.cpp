// Any bytes as a batch file. The command line builds its entries with the same code.
#include "cli/commands.hpp"

#include "common/text.hpp"
#include "common/text_file.hpp"
#include "tests/fuzz/target.hpp"
#include "tests/fuzz/text_mutator.hpp"

namespace ramify::fuzzing {
namespace {

/// `set` builds on the last interface that a line has added.
Result<> take_line(std::string_view line, Result<Interface>& latest) {
    std::vector<std::string_view> words;
    TRY(split_words(line, words));
    if (words.empty()) {
        return {};
    }
    const Update update =
        TRY(parse_command(words, write_commands(), [&](const std::string&) { return latest; }));
    require(is_fit_to_print(describe(key_of(update.entry))));
    if (update.operation == Operation::erase) {
        return {};
    }
    if (const auto* interface = std::get_if<Interface>(&update.entry)) {
        latest = *interface;
    }
    return validate(update.entry);
}

}  // namespace

void run(Bytes input) {
    const auto text = decode_text({input.begin(), input.end()}, "input");
    if (!text) {
        require(is_fit_to_print(text.error().message));
        return;
    }
    Result<Interface> latest = invalid("there is no such interface");
    for (const std::string_view line : split(*text, '\n')) {
        const Result<> taken = take_line(line, latest);
        require(taken || is_fit_to_print(taken.error().message));
    }
}

}  // namespace ramify::fuzzing
