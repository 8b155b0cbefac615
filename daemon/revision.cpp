#include "daemon/revision.hpp"

#include <span>

#include <fmt/format.h>

namespace ramify {

void Refusals::add(const ConfigKeys::Key& key, std::string_view reason) {
    lines_.push_back(fmt::format("{}: {}: {}", revision_.keys.place(key), key.to_string(), reason));
}

void Refusals::unless(bool is_unchanged, const ConfigKeys::Key& key) {
    if (!is_unchanged) {
        add(key, "this cannot change while the daemon runs; restart it, or undo the change");
    }
}

Result<> Refusals::result() const {
    constexpr std::size_t most_shown = 20;
    if (lines_.empty()) {
        return {};
    }
    return fail(ErrorCode::out_of_order, "{}",
                fmt::join(std::span(lines_).first(std::min(lines_.size(), most_shown)), "\n"));
}

}  // namespace ramify
