#pragma once

#include <string>
#include <vector>

#include <fmt/core.h>

namespace ramify::machine {

/// Something about this machine that stands in a router's way, and what to do about it.
struct Finding {
    bool is_problem = false;  ///< The router cannot run as its file says. Else it only runs worse.
    std::string text;
};

using Findings = std::vector<Finding>;

template <class... Args>
Finding problem(fmt::format_string<Args...> text, Args&&... args) {
    return {true, fmt::format(text, std::forward<Args>(args)...)};
}

template <class... Args>
Finding advice(fmt::format_string<Args...> text, Args&&... args) {
    return {false, fmt::format(text, std::forward<Args>(args)...)};
}

}  // namespace ramify::machine
