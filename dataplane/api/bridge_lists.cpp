#include "dataplane/api/bridge_lists.hpp"

#include "dataplane/api/paging.hpp"
#include "dataplane/tables/admission.hpp"
#include "rpc/codec.hpp"

namespace ramify {
namespace {

Result<> check_bridged_filter(const ListSource& from, const std::string& interface) {
    return from.writer.read([&](const Tables& tables, const Owners&) {
        return interface.empty() ? Result<>() : check_bridged(tables, interface);
    });
}

bool selects_place(const std::string& wanted, std::string_view bridge, std::string_view port) {
    return selects(wanted, bridge) || wanted == port;
}

/// Goes through the learned stations of all bridges, some buckets at a time.
class StationPager {
public:
    StationPager(const std::string& interface, std::optional<MacAddress> mac)
        : interface_(interface), mac_(mac) {}

    /// False after the last page.
    bool fill(const Tables& tables, v1::ListBridgeAddressesResponse& page) {
        constexpr std::size_t buckets_a_page = 1024;
        const auto bridge = tables.bridges.records().lower_bound(name_);
        if (bridge == tables.bridges.records().end()) {
            return false;
        }
        if (std::exchange(name_, bridge->first) != bridge->first) {
            next_ = 0;
        }
        const BridgeTable::Record& record = bridge->second;
        const bool is_wanted = record.stations->size() != 0 &&
                               (selects(interface_, name_) || record.ports.contains(interface_));
        const std::size_t buckets = is_wanted ? record.stations->bucket_count() : 0;
        const StationTable::Tenths now = StationTable::tenths_of(Clock::now());
        for (const std::size_t end = std::min(next_ + buckets_a_page, buckets); next_ < end;) {
            record.stations->for_each_in(next_++, now, [&](const auto& station) {
                add(tables, *record.state, station, page);
            });
        }
        if (next_ >= buckets) {
            name_ += '\0';  // The least name after this one.
        }
        return true;
    }

private:
    void add(const Tables& tables, const BridgeState& bridge, const StationTable::Station& station,
             v1::ListBridgeAddressesResponse& page) const {
        if ((bridge.present & only(station.port)) == 0 || station.age >= bridge.ageing) {
            return;
        }
        const std::string& port =
            tables.interfaces.at(bridge.ports[index_of(station.port)]).entry.name;
        const MacAddress mac = mac_of(station.mac);
        if (selects_place(interface_, name_, port) && mac_.value_or(mac) == mac) {
            v1::BridgeAddressStatus& status = *page.add_addresses();
            encode(BridgeAddress{{name_, mac}, port}, *status.mutable_address());
            status.set_learned(true);
            status.set_age_seconds(std::chrono::floor<std::chrono::seconds>(station.age).count());
        }
    }

    const std::string& interface_;
    std::optional<MacAddress> mac_;
    std::string name_;      ///< Of the bridge in hand.
    std::size_t next_ = 0;  ///< Its next bucket.
};

}  // namespace

Result<> list(const ListSource& from, const v1::ListBridgeMembersRequest& filter,
              const PageSink<v1::ListBridgeMembersResponse>& send) {
    std::optional<BridgeGroup> group;
    if (!filter.group().empty()) {
        group = TRY(within("group", BridgeGroup::parse(filter.group())));
    }
    TRY(check_bridged_filter(from, filter.interface()));
    const auto members_of = [](const Tables& tables) -> auto& { return tables.bridges.members(); };
    send_map(from.writer, send, members_of,
             [&](auto& tables, auto& owners, auto& each, auto& page) {
                 const auto& [key, claim] = each;
                 const std::string& bridge = tables.bridges.ports().at(key.interface).bridge;
                 const std::string& owner = owners[claim.owner].name;
                 if (selects_place(filter.interface(), bridge, key.interface) &&
                     group.value_or(key.group) == key.group && selects(filter.owner(), owner)) {
                     v1::BridgeMemberStatus& status = *page.add_members();
                     encode(BridgeMember{key}, *status.mutable_member());
                     status.set_owner(owner);
                     status.set_bridge(bridge);
                 }
             });
    return {};
}

Result<> list(const ListSource& from, const v1::ListBridgeAddressesRequest& filter,
              const PageSink<v1::ListBridgeAddressesResponse>& send) {
    std::optional<MacAddress> mac;
    if (!filter.mac().empty()) {
        mac = TRY(within("mac", MacAddress::parse(filter.mac())));
    }
    TRY(check_bridged_filter(from, filter.interface()));
    const auto statics_of = [](const Tables& tables) -> auto& { return tables.bridges.statics(); };
    send_map(from.writer, send, statics_of, [&](auto&, auto& owners, auto& each, auto& page) {
        const auto& [key, port] = each;
        const std::string& owner = owners[port.claim.owner].name;
        if (selects_place(filter.interface(), key.bridge, port.entry) &&
            mac.value_or(key.mac) == key.mac && selects(filter.owner(), owner)) {
            v1::BridgeAddressStatus& status = *page.add_addresses();
            encode(BridgeAddress{key, port.entry}, *status.mutable_address());
            status.set_owner(owner);
        }
    });
    if (filter.owner().empty()) {
        StationPager pager(filter.interface(), mac);
        send_pages(from.writer, send, [&](const Tables& tables, const Owners&, auto& page) {
            return pager.fill(tables, page);
        });
    }
    return {};
}

void describe_bridging(const Tables& tables, const Owners& owners, const std::string& interface,
                       v1::InterfaceStatus& status) {
    const BridgeTable& bridges = tables.bridges;
    if (const auto found = bridges.records().find(interface); found != bridges.records().end()) {
        const BridgeTable::Record& record = found->second;
        v1::BridgeStatus& bridge = *status.mutable_bridge();
        encode(record.state->control, *bridge.mutable_control());
        if (record.control) {
            bridge.set_control_owner(owners[record.control->claim.owner].name);
        }
        bridge.set_routed(record.state->routed);
        bridge.set_ageing_seconds(
            std::chrono::floor<std::chrono::seconds>(record.state->ageing).count());
        bridge.set_learned(record.stations->size());
        bridge.set_unlearned(tables.counters.unlearned(record.id));
        for (const std::string& port : record.ports | std::views::keys) {
            bridge.add_ports(port);
        }
    }
    if (const auto found = bridges.ports().find(interface); found != bridges.ports().end()) {
        const BridgeTable::PortRecord& record = found->second;
        v1::BridgePortStatus& port = *status.mutable_bridge_port();
        port.set_state(static_cast<v1::PortState>(index_of(bridges.state_of(record)) + 1));
        port.set_router((bridges.of(record.place.id)->routers & only(record.number)) != 0);
        if (record.written) {
            port.set_state_owner(owners[record.written->claim.owner].name);
            port.set_flushes(record.written->entry.flushes);
        }
    }
}

}  // namespace ramify
