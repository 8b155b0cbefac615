#include "cli/central_views.hpp"

#include "cli/cells.hpp"
#include "cli/listing.hpp"
#include "cli/outline.hpp"
#include "common/printable.hpp"
#include "common/text.hpp"

namespace ramify::controller::v1 {
namespace {

using control::v1::enum_word;
using control::v1::time_left;

std::string rate_cell(std::uint64_t bits_per_second) {
    return bits_per_second != 0 ? format_bit_rate(bits_per_second) : "";
}

/// The first few, since a list may have thousands.
std::string abridged(Cells items) {
    constexpr std::size_t most_shown = 4;
    if (const std::size_t count = items.size(); count > most_shown) {
        items.resize(most_shown - 1);
        items.push_back(fmt::format("+{}", count - items.size()));
    }
    return joined(items);
}

/// The words whose flags are set.
Cells words_if(std::initializer_list<std::pair<bool, std::string_view>> flags) {
    Cells words;
    for (const auto& [is_set, word] : flags) {
        if (is_set) {
            words.emplace_back(word);
        }
    }
    return words;
}

std::string standing_of(const GetStatusResponse& status) {
    if (status.role() == ROLE_ROOT) {
        return "root controller";
    }
    if (status.role() != ROLE_LEADER) {
        return fmt::format(
            "standby of the domain {}, {}", status.domain(),
            status.leader().empty() ? "with no leader" : "which " + status.leader() + " leads");
    }
    return fmt::format(
        "leader of the domain {}{}{}", status.domain(),
        status.election_id() != 0 ? fmt::format(", election id {}", status.election_id()) : "",
        status.started() ? "" : ", waiting for routers");
}

template <class Item>
void print_after_gap(const google::protobuf::RepeatedPtrField<Item>& items) {
    if (!items.empty()) {
        fmt::print("\n");
        print_items(items, false);
    }
}

void print_tree(const Tree& tree) {
    const std::vector<OutlineRow> rows = outline_of(tree.branches());
    const std::string title = title_of(tree);
    const std::string_view heading = "Interface";
    std::size_t width = title.size();
    std::size_t interface_width = heading.size();
    for (const OutlineRow& row : rows) {
        const Branch& branch = tree.branches(row.vertex);
        width = std::max(width, width_of(row.twigs + branch.name()));
        interface_width = std::max(interface_width, branch.interface().size());
    }
    fmt::print("{:<{}}  {:<{}}  {:>6}\n", title, width, heading, interface_width, "Cost");
    for (const OutlineRow& row : rows) {
        const Branch& branch = tree.branches(row.vertex);
        const std::string notes = notes_on(branch);
        fmt::print("{:<{}}  {:<{}}  {:>6}{}{}\n", row.twigs + branch.name(), width,
                   branch.interface().empty() ? "-" : branch.interface(), interface_width,
                   branch.cost(), notes.empty() ? "" : "  ", notes);
    }
    for (const std::string& network : tree.unreached()) {
        fmt::print("{} has no path or no room\n", network);
    }
}

}  // namespace

Row row_of(const GroupStatus& item) {
    Cells joins;
    for (const JoinStatus& join : item.joins()) {
        joins.push_back(join.host());
    }
    Cells peers;
    for (const Border& border : item.tunnels()) {
        peers.push_back(border.domain());
    }
    const bool is_restricted_elsewhere =
        item.restricted() && item.access().empty() && !item.has_password();
    return {{
        {"Group", item.group()},
        {"Tree", enum_word(item.tree())},
        {"Creator", item.creator()},
        {"Flags", joined(words_if({{item.local(), "local"},
                                   {item.urgent(), "urgent"},
                                   {!item.access().empty(), "access"},
                                   {item.has_password(), "password"},
                                   {is_restricted_elsewhere, "restricted"}}))},
        {">Expires", time_left(item.expires_seconds(), item.has_expires_seconds())},
        {">Members", number(item.member_networks())},
        {">Denied", number(item.denied_networks())},
        {"Senders", abridged(texts(item.senders()))},
        {"Joins", abridged(joins)},
        {"Tunnels", abridged(peers)},
    }};
}

Row row_of(const Reservation& item) {
    return {{
        {"Sender", item.sender()},
        {"Group", item.group()},
        {">Rate", rate_cell(item.rate_bps())},
        {">Burst", item.burst_bytes() != 0 ? number(item.burst_bytes()) : ""},
        {">Expires", time_left(item.expires_seconds(), item.has_expires_seconds())},
        {">Links", number(item.links())},
        {">Unreached", number(item.unreached())},
    }};
}

Row row_of(const Router& item) {
    return {{
        {"Router", item.name()},
        {"Dataplane", up_or_down(item.has_dataplane())},
        {"Control", up_or_down(item.has_control())},
        {"Border", yes_or_no(item.is_border())},
        {">Routes", number(item.routes())},
        {"Trouble", item.trouble()},
    }};
}

Row row_of(const DomainStatus& item) {
    return {{
        {"Domain", item.name()},
        {"Border", item.border()},
        {"Root", item.root()},
        {">Groups", number(item.groups())},
    }};
}

Row row_of(const TunnelStatus& item) {
    return {{
        {"Tunnel", item.one() + " - " + item.other()},
        {"Groups", abridged(texts(item.groups()))},
    }};
}

Row row_of(const RootStatus& item) {
    return {{{"Root", item.name()}, {"Heard", yes_or_no(item.heard())}}};
}

Row row_of(const Counter& item) {
    return {{{"Counter", item.name()}, {">Value", number(item.value())}}};
}

void print_text(const GetStatusResponse& status) {
    fmt::print("Ramify {}, up {}, {}: {}\n", status.version(),
               format_uptime(status.uptime_seconds()), status.name(), standing_of(status));
    if (!status.storage().empty()) {
        fmt::print("Storage  {}\n", status.storage());
    }
    if (!status.trouble().empty()) {
        fmt::print("Trouble  {}\n", printable(status.trouble()));
    }
    print_after_gap(status.tables());
    print_after_gap(status.counters());
}

void print_text(const GetTopologyResponse& map) {
    print_items(map.routers(), false);
    TextTable table(
        {"Network", "Router", "Interface", "Address", ">Cost", ">Capacity", ">Reserved"});
    for (const Network& network : map.networks()) {
        for (const Port& port : network.ports()) {
            table.add({network.name(), port.router(), port.interface(), port.address(),
                       number(port.cost()), rate_cell(port.capacity_bps()),
                       rate_cell(port.reserved_bps())});
        }
    }
    fmt::print("\n");
    table.print();
}

void print_text(const ListTreesResponse& list) {
    if (list.trees().empty()) {
        fmt::print("There is no tree\n");
    }
    for (std::string_view gap; const Tree& tree : list.trees()) {
        fmt::print("{}", std::exchange(gap, "\n"));
        print_tree(tree);
    }
}

void print_text(const GetDomainsResponse& all) {
    print_items(all.domains(), false);
    print_after_gap(all.tunnels());
    print_after_gap(all.roots());
}

void print_text(const ListReservationsResponse& list) {
    print_items(list.reservations(), false);
}

Json document_of(const GetTopologyResponse& map) {
    return v1::json_of(map);
}

Json document_of(const ListTreesResponse& list) {
    return v1::json_of(list).at("trees");
}

Json document_of(const GetDomainsResponse& all) {
    return v1::json_of(all);
}

Json document_of(const ListReservationsResponse& list) {
    return v1::json_of(list).at("reservations");
}

std::string title_of(const Tree& tree) {
    return fmt::format("({}, {}){}{}", tree.source().empty() ? "*" : tree.source(), tree.group(),
                       tree.kind() == TREE_KIND_SHARED ? ", shared" : "",
                       tree.changing() ? ", changing" : "");
}

std::string notes_on(const Branch& branch) {
    const Cells notes =
        words_if({{branch.has_senders(), "senders"}, {branch.has_members(), "members"}});
    return fmt::format("{}", fmt::join(notes, ", "));
}

}  // namespace ramify::controller::v1
