#include "common/bridge_config.hpp"

#include <algorithm>

#include "common/text.hpp"

namespace ramify {
namespace {

Result<MacAddress> parse_group_mac(std::string_view text) {
    const auto mac = MacAddress::parse_any(text);
    if (!mac || !mac->is_multicast()) {
        return invalid("{} is not a group; write it like 239.1.1.1 or 03:00:00:00:00:07",
                       quote(text));
    }
    return *mac;
}

}  // namespace

Result<GroupAddress> GroupAddress::parse(std::string_view text) {
    GroupAddress group;
    if (text.contains(':') || text.contains('-')) {
        group.value = TRY(parse_group_mac(text));
    } else {
        group.value = TRY(Group::parse(text));
    }
    if (!group.is_steerable()) {
        return invalid("{} is reserved, and no bridge steers it by members; use another group",
                       group);
    }
    return group;
}

bool GroupAddress::is_steerable() const {
    if (const auto* group = std::get_if<Group>(&value)) {
        return !group->is_link_local();
    }
    const auto& mac = std::get<MacAddress>(value);
    const auto starts_with = [&](std::array<std::uint8_t, 5> block) {
        return std::equal(block.begin(), block.end(), mac.bytes.begin());
    };
    return mac.is_multicast() && mac != MacAddress::broadcast() && mac != all_bridges &&
           !starts_with({0x01, 0x80, 0xc2, 0, 0}) && !starts_with({0x01, 0x00, 0x5e, 0, 0});
}

std::string GroupAddress::to_string() const {
    return std::visit([](const auto& address) { return address.to_string(); }, value);
}

}  // namespace ramify
