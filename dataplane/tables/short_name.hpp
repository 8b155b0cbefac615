#pragma once

#include <array>
#include <string_view>

#include "common/limits.hpp"

namespace ramify {

/// An interface's or a protocol's name, held in place, so that a worker can copy it.
class ShortName {
public:
    ShortName() = default;
    explicit ShortName(std::string_view name) { name.copy(letters_.data(), limits::name_length); }

    std::string_view view() const { return letters_.data(); }

private:
    std::array<char, limits::name_length + 1> letters_{};
};

}  // namespace ramify
