#pragma once

#include <span>
#include <string>

#include "common/error.hpp"

namespace ramify {

/// What `show` can select by. Empty matches everything.
struct ShowOptions {
    std::string source;
    std::string group;
    std::string root;
    std::string destination;
    std::string prefix;
    std::string interface;
    std::string owner;
    std::string area;
    std::string type;
    std::string advertiser;
    std::string domain;
};

struct ShowFilter {
    std::string_view name;
    std::string ShowOptions::* field;
    std::string_view value;
    std::string_view help;
};

inline constexpr ShowFilter by_interface{"--interface", &ShowOptions::interface, "IF",
                                         "only this interface's"};

struct ShowCommand {
    std::string_view name;
    std::string_view alias;
    std::string_view help;
    std::span<const ShowFilter> filters;
    Result<> (*run)(const ShowOptions&, bool json);
};

std::span<const ShowCommand> show_commands();

}  // namespace ramify
