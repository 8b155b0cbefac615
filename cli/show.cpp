#include "cli/show.hpp"

#include "cli/client.hpp"
#include "cli/listing.hpp"

namespace ramify {
namespace {

template <class Item>
Result<> show_list(const auto& filter, bool json) {
    Listing<Item> listing(json);
    TRY(DataplaneClient().list(filter, [&](const Item& item) { listing.add(item); }));
    std::move(listing).print();
    return {};
}

Result<> show_interfaces(const ShowOptions& options, bool json) {
    v1::ListInterfacesRequest filter;
    filter.set_name(options.interface);
    filter.set_owner(options.owner);
    return show_list<v1::InterfaceStatus>(filter, json);
}

Result<> show_mroutes(const ShowOptions& options, bool json) {
    v1::ListMroutesRequest filter;
    filter.set_source(options.source);
    filter.set_group(options.group);
    filter.set_interface(options.interface);
    filter.set_owner(options.owner);
    return show_list<v1::MrouteStatus>(filter, json);
}

Result<> show_rpf_routes(const ShowOptions& options, bool json) {
    v1::ListRpfRoutesRequest filter;
    filter.set_prefix(options.prefix);
    filter.set_interface(options.interface);
    filter.set_owner(options.owner);
    return show_list<v1::RpfRouteStatus>(filter, json);
}

Result<> show_unicast_routes(const ShowOptions& options, bool json) {
    v1::ListUnicastRoutesRequest filter;
    filter.set_prefix(options.prefix);
    filter.set_interface(options.interface);
    filter.set_owner(options.owner);
    return show_list<v1::UnicastRouteStatus>(filter, json);
}

Result<> show_neighbors(const ShowOptions& options, bool json) {
    v1::ListNeighborsRequest filter;
    filter.set_interface(options.interface);
    filter.set_owner(options.owner);
    return show_list<v1::NeighborStatus>(filter, json);
}

Result<> show_mft(const ShowOptions& options, bool json) {
    v1::ListMftEntriesRequest filter;
    filter.set_root(options.root);
    filter.set_destination(options.destination);
    filter.set_interface(options.interface);
    filter.set_owner(options.owner);
    return show_list<v1::MftEntryStatus>(filter, json);
}

Result<> show_drops(const ShowOptions& options, bool json) {
    v1::ListDropsRequest filter;
    filter.set_interface(options.interface);
    return show_list<v1::DropCounter>(filter, json);
}

Result<> show_ports(const ShowOptions& /*options*/, bool json) {
    print_items(TRY(DataplaneClient().status()).ports(), json);
    return {};
}

Result<> show_workers(const ShowOptions& /*options*/, bool json) {
    print_items(TRY(DataplaneClient().status()).workers(), json);
    return {};
}

Result<> show_owners(const ShowOptions& /*options*/, bool json) {
    print_items(TRY(DataplaneClient().status()).owners(), json);
    return {};
}

Json array_of(const google::protobuf::RepeatedPtrField<v1::Usage>& items) {
    Json array = Json::array();
    for (const v1::Usage& item : items) {
        array.push_back(json_of(item));
    }
    return array;
}

Result<> show_status(const ShowOptions& /*options*/, bool json) {
    v1::GetStatusResponse status = TRY(DataplaneClient().status());
    if (json) {
        print_json({
            {"version", status.version()},
            {"dpdk_version", status.dpdk_version()},
            {"instance_id", status.instance_id()},
            {"uptime_seconds", status.uptime_seconds()},
            {"hugepages", status.hugepages()},
            {"tables", array_of(status.tables())},
            {"buffer_pools", array_of(status.buffer_pools())},
        });
        return {};
    }
    fmt::print("Ramify {} on {}, {} hugepages, up {}\n\n", status.version(), status.dpdk_version(),
               status.hugepages() ? "with" : "without", format_uptime(status.uptime_seconds()));
    status.mutable_tables()->MergeFrom(status.buffer_pools());
    print_items(status.tables(), false);
    return {};
}

constexpr ShowFilter by_owner{"--owner", &ShowOptions::owner, "NAME", "only this owner's"};
constexpr std::array common_filters{by_interface, by_owner};
constexpr std::array mroute_filters{
    ShowFilter{"--source", &ShowOptions::source, "PREFIX", "only these sources; '*' for wildcards"},
    ShowFilter{"--group", &ShowOptions::group, "PREFIX", "only these groups"},
    by_interface,
    by_owner,
};
constexpr std::array mft_filters{
    ShowFilter{"--root", &ShowOptions::root, "PREFIX", "only these roots, or one ADDRESS:PORT"},
    ShowFilter{"--destination", &ShowOptions::destination, "PREFIX", "the same for destinations"},
    by_interface,
    by_owner,
};
constexpr std::array prefix_filters{
    ShowFilter{"--prefix", &ShowOptions::prefix, "PREFIX", "only routes inside this prefix"},
    by_interface,
    by_owner,
};

constexpr auto commands = std::to_array<ShowCommand>({
    {"interfaces", "interface", "Interfaces and their counters", common_filters, show_interfaces},
    {"mroute", "mroutes", "Multicast routes and their counters", mroute_filters, show_mroutes},
    {"mft", "", "REUNITE's forwarding entries and their counters", mft_filters, show_mft},
    {"rpf", "", "The routes back to sources", prefix_filters, show_rpf_routes},
    {"routes", "route", "Unicast routes", prefix_filters, show_unicast_routes},
    {"neighbors", "neighbor", "Neighbours' Ethernet addresses", common_filters, show_neighbors},
    {"drops", "", "Dropped packets, by interface and reason", std::span(common_filters).first(1),
     show_drops},
    {"ports", "", "Devices and their own losses", {}, show_ports},
    {"workers", "", "The forwarding threads", {}, show_workers},
    {"owners", "", "Who has written entries", {}, show_owners},
    {"status", "", "Version, uptime and how full the tables are", {}, show_status},
});

}  // namespace

std::span<const ShowCommand> show_commands() {
    return commands;
}

}  // namespace ramify
