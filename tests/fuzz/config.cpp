// Any bytes as the file of a router and of a controller, since either daemon may be given either.
#include "common/config.hpp"

#include "common/controller_file.hpp"
#include "common/text_file.hpp"
#include "tests/fuzz/target.hpp"
#include "tests/fuzz/text_mutator.hpp"

namespace ramify::fuzzing {
namespace {

constexpr const char* file_name = "input.toml";

void require_clear(const std::string& message) {
    if (!is_fit_to_print(message) || !message.starts_with(file_name)) {
        fmt::print(stderr, "a message names no file, or is unfit to print: {}\n", message);
        require(false);
    }
}

}  // namespace

void run(Bytes input) {
    const auto text = decode_text({input.begin(), input.end()}, file_name);
    if (!text) {
        require_clear(text.error().message);
        return;
    }
    const bool is_controllers = is_controller_config(*text);
    if (const auto config = parse_config(*text, file_name)) {
        require(!is_controllers);
        std::ranges::for_each(config->warnings, require_clear);
        for (const StaticEntry& each : config->entries) {
            require_clear(each.origin);
            require(validate(each.entry).has_value());
        }
    } else {
        require_clear(config.error().message);
    }
    if (const auto config = parse_controller_config(*text, file_name); !config) {
        require_clear(config.error().message);
    }
}

}  // namespace ramify::fuzzing
