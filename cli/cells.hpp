#pragma once

#include <fmt/format.h>
#include <google/protobuf/repeated_field.h>

#include "cli/output.hpp"

/// Values as the cells of a table.
namespace ramify {

inline std::string number(std::uint64_t value) {
    return std::to_string(value);
}

inline std::string up_or_down(bool up) {
    return up ? "up" : "down";
}

inline std::string yes_or_no(bool yes) {
    return yes ? "yes" : "no";
}

inline Cells texts(const google::protobuf::RepeatedPtrField<std::string>& items) {
    return {items.begin(), items.end()};
}

inline std::string joined(const Cells& items) {
    return fmt::format("{}", fmt::join(items, ","));
}

}  // namespace ramify
