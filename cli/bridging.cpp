#include "cli/bridging.hpp"

#include "cli/cells.hpp"
#include "cli/client.hpp"
#include "cli/views.hpp"
#include "common/entries.hpp"
#include "common/text.hpp"

namespace ramify {
namespace {

/// One item, both ways.
struct BridgeLine {
    Row row;
    Json json;
};

BridgeLine line_of(const v1::BridgeAddressStatus& item) {
    const v1::BridgeAddress& address = item.address();
    return {{{
                {"Bridge", address.bridge()},
                {"Address", address.mac()},
                {"Port", address.interface()},
                {"Owner", item.learned() ? "(learned)" : item.owner()},
                {">Age", item.learned() ? format_uptime(item.age_seconds()) : ""},
            }},
            {{"bridge", address.bridge()},
             {"mac", address.mac()},
             {"interface", address.interface()},
             {"learned", item.learned()},
             {"owner", text_or_null(item.owner())},
             {"age_seconds", item.learned() ? Json(item.age_seconds()) : Json()}}};
}

BridgeLine line_of(const v1::BridgeMemberStatus& item) {
    const v1::BridgeMember& member = item.member();
    return {{{
                {"Bridge", item.bridge()},
                {"Group", member.group()},
                {"Port", member.interface()},
                {"Proto", member.protocol()},
                {"Owner", item.owner()},
            }},
            {{"bridge", item.bridge()},
             {"group", member.group()},
             {"interface", member.interface()},
             {"protocol", text_or_null(member.protocol())},
             {"owner", item.owner()}}};
}

BridgeLine state_line_of(const v1::InterfaceStatus& item) {
    const v1::BridgePortStatus& port = item.bridge_port();
    const std::string state = name_of(port.state(), port_state_names);
    return {{{
                {"Bridge", item.interface().bridge()},
                {"Port", item.interface().name()},
                {"Link", up_or_down(item.link_up())},
                {"State", state},
                {"SetBy", port.state_owner()},
                {"Router", yes_or_no(port.router())},
            }},
            {{"bridge", item.interface().bridge()},
             {"interface", item.interface().name()},
             {"link_up", item.link_up()},
             {"state", state},
             {"state_owner", text_or_null(port.state_owner())},
             {"router", port.router()}}};
}

BridgeLine settings_line_of(const v1::InterfaceStatus& item) {
    const v1::BridgeLink& link = item.interface().bridge_link();
    const v1::BridgeStatus& bridge = item.bridge();
    const v1::BridgeControl& control = bridge.control();
    const std::string unknown = name_of(control.unknown_groups(), unknown_groups_names);
    Cells modes;
    for (const auto& [is_on, name] : {std::pair{!link.no_stp(), "stp"},
                                      {bridge.routed(), "routed"},
                                      {control.snooping(), "snooping"},
                                      {control.group_reports(), "reports"},
                                      {control.flood_groups(), "flooding"}}) {
        if (is_on) {
            modes.emplace_back(name);
        }
    }
    return {{{
                {"Bridge", item.interface().name()},
                {"Address", item.mac()},
                {"Modes", joined(modes)},
                {"UnknownGroups", unknown},
                {">Ageing", number(bridge.ageing_seconds())},
                {">Learned", fmt::format("{}/{}", bridge.learned(), link.max_addresses())},
                {">Unlearned", number(bridge.unlearned())},
                {"SingleSegment", link.single_segment()},
                {"Ports", joined(texts(bridge.ports()))},
            }},
            {{"bridge", item.interface().name()},
             {"mac", item.mac()},
             {"stp", !link.no_stp()},
             {"routed", bridge.routed()},
             {"snooping", control.snooping()},
             {"group_reports", control.group_reports()},
             {"flood_groups", control.flood_groups()},
             {"unknown_groups", unknown},
             {"control_owner", text_or_null(bridge.control_owner())},
             {"ageing_seconds", bridge.ageing_seconds()},
             {"learned", bridge.learned()},
             {"max_addresses", link.max_addresses()},
             {"unlearned", bridge.unlearned()},
             {"single_segment", text_or_null(link.single_segment())},
             {"ports", texts(bridge.ports())}}};
}

/// Prints its items sorted by their cells, which start with the bridge.
class BridgeListing {
public:
    BridgeListing(const BridgeLine& model, bool json) : table_(model.row.headings()), json_(json) {}

    void add(const BridgeLine& line) {
        lines_.emplace_back(TextTable::pack(line.row.cells()), json_ ? line.json.dump() : "");
    }

    void print() && {
        std::ranges::sort(lines_);
        if (json_) {
            fmt::print("[{}{}\n]\n", lines_.empty() ? "" : "\n  ",
                       fmt::join(lines_ | std::views::values, ",\n  "));
            return;
        }
        for (std::string& cells : lines_ | std::views::keys) {
            table_.add_packed(std::move(cells));
        }
        table_.print();
    }

private:
    TextTable table_;
    bool json_;
    std::vector<std::pair<std::string, std::string>> lines_;
};

template <class Item>
Result<> show_bridge_list(const auto& filter, bool json) {
    BridgeListing listing(line_of(Item()), json);
    TRY(DataplaneClient().list(filter, [&](const Item& item) { listing.add(line_of(item)); }));
    std::move(listing).print();
    return {};
}

Result<> show_bridge_addresses(const ShowOptions& options, bool json) {
    v1::ListBridgeAddressesRequest filter;
    filter.set_interface(options.interface);
    filter.set_mac(options.source);
    filter.set_owner(options.owner);
    return show_bridge_list<v1::BridgeAddressStatus>(filter, json);
}

Result<> show_bridge_members(const ShowOptions& options, bool json) {
    v1::ListBridgeMembersRequest filter;
    filter.set_interface(options.interface);
    filter.set_group(options.group);
    filter.set_owner(options.owner);
    return show_bridge_list<v1::BridgeMemberStatus>(filter, json);
}

Result<> show_bridge_interfaces(BridgeLine (*line)(const v1::InterfaceStatus&),
                                bool (v1::InterfaceStatus::*is_listed)() const, bool json) {
    BridgeListing listing(line({}), json);
    TRY(DataplaneClient().list(v1::ListInterfacesRequest(), [&](const v1::InterfaceStatus& item) {
        if ((item.*is_listed)()) {
            listing.add(line(item));
        }
    }));
    std::move(listing).print();
    return {};
}

Result<> show_bridge_states(const ShowOptions& /*options*/, bool json) {
    return show_bridge_interfaces(state_line_of, &v1::InterfaceStatus::has_bridge_port, json);
}

Result<> show_bridge_settings(const ShowOptions& /*options*/, bool json) {
    return show_bridge_interfaces(settings_line_of, &v1::InterfaceStatus::has_bridge, json);
}

constexpr ShowFilter by_bridge_or_port{"--interface", &ShowOptions::interface, "IF",
                                       "only this bridge's, or this port's"};
constexpr ShowFilter by_entry_owner{"--owner", &ShowOptions::owner, "NAME", "only this owner's"};
constexpr std::array bridge_address_filters{
    ShowFilter{"--mac", &ShowOptions::source, "MAC", "only this station"},
    by_bridge_or_port,
    by_entry_owner,
};
constexpr std::array bridge_member_filters{
    ShowFilter{"--group", &ShowOptions::group, "GROUP", "only this group; '*' for routers' ports"},
    by_bridge_or_port,
    by_entry_owner,
};

constexpr auto bridging_tables = std::to_array<ShowCommand>({
    {"addresses", "address", "Learned and static stations", bridge_address_filters,
     show_bridge_addresses},
    {"members", "member", "The ports that the data plane sends each group to",
     bridge_member_filters, show_bridge_members},
    {"states", "state", "Each port's state in the data plane", {}, show_bridge_states},
    {"settings", "", "Each bridge's settings in the data plane", {}, show_bridge_settings},
});

}  // namespace

std::span<const ShowCommand> bridging_show_commands() {
    return bridging_tables;
}

Result<> flush_bridge(const std::string& interface) {
    v1::FlushBridgeRequest request;
    request.set_interface(interface);
    const v1::FlushBridgeResponse response = TRY(DataplaneClient().flush(request));
    fmt::print("{} forgotten\n", count_of(response.flushed(), "station"));
    return {};
}

}  // namespace ramify
