#pragma once

#include "cli/grammar.hpp"
#include "common/limits.hpp"
#include "common/text.hpp"

/// How the commands that change tables read their arguments.
namespace ramify::grammar {

/// Sets `target` from an option, if that was given.
template <class T>
Result<> read(const Arguments& arguments, std::string_view option, T& target, auto&& parse) {
    if (const auto text = arguments[option]) {
        target = T(TRY(within(option, parse(*text))));
    }
    return {};
}

/// Turns a parser of one item into one of a list with commas. No text is an empty list.
template <class T>
auto list_of(Result<T> (*parse)(std::string_view)) {
    return [parse](std::string_view text) -> Result<std::vector<T>> {
        std::vector<T> items;
        if (!text.empty()) {
            const auto parts = split(text, ',');
            items.reserve(parts.size());
            for (const std::string_view part : parts) {
                items.push_back(TRY(parse(part)));
            }
        }
        return items;
    };
}

template <class T>
auto number(T low, T high) {
    return [=](std::string_view text) { return parse_as<T>(text, low, high); };
}

inline Result<std::string> parse_name(std::string_view text) {
    TRY(validate_name(text, limits::name_length));
    return std::string(text);
}

/// Sets `target` from a pair of flags, if one was given.
inline Result<> read_switch(const Arguments& arguments, std::string_view on, std::string_view off,
                            bool& target) {
    if (arguments[on] && arguments[off]) {
        return invalid("{} and {} contradict each other; give one", on, off);
    }
    target = arguments[on] || (target && !arguments[off]);
    return {};
}

/// The options of every routed interface.
inline Result<> read_routed_settings(const Arguments& arguments, Interface& interface) {
    TRY(read(arguments, "--addresses", interface.addresses, list_of(InterfaceAddress::parse)));
    TRY(read(arguments, "--mtu", interface.mtu, number<std::uint16_t>(0, limits::max_mtu)));
    TRY(read(arguments, "--ttl-threshold", interface.ttl_threshold, number<std::uint8_t>(0, 255)));
    TRY(read(arguments, "--boundaries", interface.boundaries, list_of(parse_groups)));
    TRY(read(arguments, "--group-filter", interface.group_filter, list_of(GroupRule::parse)));
    TRY(read(arguments, "--rate-limit", interface.rate_limit_bps, parse_bit_rate));
    return read_switch(arguments, "--reunite", "--no-reunite", interface.reunite);
}

}  // namespace ramify::grammar
