#include "common/bridge_entries.hpp"

#include "common/entries.hpp"
#include "common/limits.hpp"
#include "common/text.hpp"

namespace ramify {
namespace {

constexpr unsigned mac_bits = 48;

MacAddress mac_mask_of(unsigned length) {
    return MacAddress::from_bits(~0ULL << (mac_bits - length));
}

Result<MacAddress> parse_mac_mask(std::string_view text) {
    if (const auto length = parse_as<std::uint8_t>(text); length && *length <= mac_bits) {
        return mac_mask_of(*length);
    }
    return MacAddress::parse_any(text);
}

Result<> check_mac_block(const MacBlock& block) {
    if (!block.address.is_multicast() || !block.mask.is_multicast()) {
        return invalid("{} is not all group addresses; fix the lowest bit of the first byte at 1",
                       block);
    }
    if (const MacBlock meant{MacAddress::from_bits(block.address.bits() & block.mask.bits()),
                             block.mask};
        meant != block) {
        return invalid("{} has bits set outside its mask; did you mean {}?", block, meant);
    }
    return {};
}

Result<> check_station_mac(MacAddress mac) {
    if (mac.is_multicast() || mac == MacAddress{}) {
        return invalid("{} is not one station's address; use a unicast address", mac);
    }
    return {};
}

Result<> check_ageing(std::chrono::seconds time, std::uint32_t least) {
    if (time.count() < least || time.count() > limits::ageing_seconds) {
        return invalid("an ageing time of {} s is out of range; use {} to {}", time.count(), least,
                       limits::ageing_seconds);
    }
    return {};
}

}  // namespace

Result<MacBlock> MacBlock::parse(std::string_view text) {
    const std::size_t slash = text.find('/');
    const auto address = MacAddress::parse_any(text.substr(0, slash));
    const auto mask = slash == std::string_view::npos ? mac_mask_of(mac_bits)
                                                      : parse_mac_mask(text.substr(slash + 1));
    if (!address || !mask) {
        return invalid("{} is not a block of Ethernet groups; write it like 03:00:00:00:00:00/8",
                       quote(text));
    }
    const MacBlock block{*address, *mask};
    TRY(check_mac_block(block));
    return block;
}

bool MacBlock::contains(MacAddress mac) const {
    return (mac.bits() & mask.bits()) == address.bits() && mac != MacAddress::broadcast();
}

std::string MacBlock::to_string() const {
    const int length = std::popcount(mask.bits());
    return mask == mac_mask_of(length) ? fmt::format("{}/{}", address, length)
                                       : fmt::format("{}/{}", address, mask);
}

Result<BridgeGroup> BridgeGroup::parse(std::string_view text) {
    if (text == "*") {
        return BridgeGroup{};
    }
    if (const auto mac = MacAddress::parse_any(text); mac && mac->is_multicast()) {
        return BridgeGroup{*mac};
    }
    if (const auto group = Group::parse(text)) {
        return BridgeGroup{*group};
    }
    return invalid(R"({} is not a group; write it like 239.1.1.1 or 03:00:00:00:00:01, or "*" )"
                   "for a router's port",
                   quote(text));
}

std::string BridgeGroup::to_string() const {
    return std::visit(Overloaded{
                          [](std::monostate) { return std::string("*"); },
                          [](const auto& group) { return group.to_string(); },
                      },
                      address);
}

Result<> check_bridging(const BridgeLink& bridge) {
    if (bridge.mac) {
        TRY(check_station_mac(*bridge.mac));
    }
    if (bridge.max_addresses < 1 || bridge.max_addresses > limits::learned_addresses) {
        return invalid("a bridge cannot learn {} addresses; use 1 to {}", bridge.max_addresses,
                       limits::learned_addresses);
    }
    if (bridge.single_segment) {
        TRY(check_mac_block(*bridge.single_segment));
    }
    return check_ageing(bridge.ageing_time, 1);
}

Result<> check_bridging(const BridgePort& port) {
    return validate_name(port.interface, limits::name_length);
}

Result<> check_bridging(const BridgeControl& control) {
    TRY(validate_name(control.bridge, limits::name_length));
    return check_ageing(control.ageing_time, 0);
}

Result<> check_bridging(const BridgeMember& member) {
    const auto& [interface, group, protocol] = member.key;
    TRY(validate_name(interface, limits::name_length));
    if (!protocol.empty()) {
        TRY(within("protocol", validate_name(protocol, limits::name_length)));
    }
    const auto* ip = std::get_if<Group>(&group.address);
    const auto* mac = std::get_if<MacAddress>(&group.address);
    if ((ip != nullptr && ip->is_link_local()) ||
        (mac != nullptr && *mac == MacAddress::broadcast())) {
        return invalid("{} always goes to every port, and needs no member; leave it out", group);
    }
    if (mac != nullptr && (!mac->is_multicast() || is_reserved_for_bridges(*mac))) {
        return invalid("{} is not a group that bridges forward; use another", group);
    }
    return {};
}

Result<> check_bridging(const BridgeAddress& address) {
    TRY(validate_name(address.key.bridge, limits::name_length));
    TRY(validate_name(address.interface, limits::name_length));
    return check_station_mac(address.key.mac);
}

}  // namespace ramify
