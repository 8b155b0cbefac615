#pragma once

#include "common/ospf_config.hpp"
#include "common/text.hpp"

namespace ramify {

/// "0.0.0.1", or "1".
inline Result<AreaId> parse_area(std::string_view text) {
    if (const auto dotted = Address::parse(text)) {
        return AreaId{dotted->bits()};
    }
    if (const auto number = parse_as<std::uint32_t>(text)) {
        return AreaId{*number};
    }
    return invalid(R"({} is not an area; write a number like 1, or "0.0.0.1")", quote(text));
}

}  // namespace ramify
