#include "dataplane/api/lists.hpp"

#include <numeric>

#include "dataplane/api/bridge_lists.hpp"
#include "dataplane/api/paging.hpp"
#include "dataplane/pipeline/explain.hpp"
#include "dataplane/tables/admission.hpp"
#include "rpc/codec.hpp"

namespace ramify {
namespace {

/// A misspelt interface in a filter is an error, not an empty list.
Result<> check_known(const ListSource& from, const std::string& interface) {
    if (!interface.empty() && !from.directory.find(interface)) {
        return unknown_interface(from.directory, interface);
    }
    return {};
}

Result<Prefix> parse_prefix_filter(const std::string& text) {
    return text.empty() ? Prefix() : within("prefix", Prefix::parse(text));
}

const InterfaceTable::Records& interfaces_of(const Tables& tables) {
    return tables.interfaces.records();
}

void describe(const Tables& tables, const Owners& owners, const InterfaceTable::Record& record,
              v1::InterfaceStatus& status) {
    const InterfaceState& state = *record.state;
    const Traffic received = tables.counters.received(state.id);
    const Traffic sent = tables.counters.sent(state.id);
    const DropCounts drops = tables.counters.drops(state.id);
    encode(record.entry, *status.mutable_interface());
    status.set_owner(owners[record.claim.owner].name);
    status.set_serial(state.serial);
    status.set_port(state.port->info().name);
    status.set_link_up(state.port->link().up);
    status.set_mac(state.is_tunnel() ? "" : state.port->info().mac.to_string());
    status.set_mtu(mtu_of(tables, state));
    status.set_rx_packets(received.packets);
    status.set_rx_bytes(received.bytes);
    status.set_tx_packets(sent.packets);
    status.set_tx_bytes(sent.bytes);
    status.set_drops(std::reduce(drops.begin(), drops.end()));
    status.set_reunite_bypassed(tables.counters.reunite_bypassed(state.id));
    describe_bridging(tables, owners, record.entry.name, status);
}

void describe(const Tables& tables, const Owners& owners, RouteId id, v1::MrouteStatus& status) {
    const MrouteTable::Record& record = tables.mroutes.record(id);
    const Traffic traffic = tables.counters.route(id);
    encode(tables.mroutes.route(id), *status.mutable_mroute());
    status.set_owner(owners[record.claim.owner].name);
    status.set_packets(traffic.packets);
    status.set_bytes(traffic.bytes);
    status.set_wrong_input(tables.counters.wrong_input(id));
    status.set_policed(tables.counters.policed(id));
    status.set_uptime_seconds(std::chrono::duration_cast<std::chrono::seconds>(
                                  Clock::now().time_since_epoch() - record.created)
                                  .count());
    status.set_idle(record.idle);
    status.set_stale(owners.is_stale(record.claim));
}

void describe(const Tables& tables, const Owners& owners, const MftTable::Record& record,
              v1::MftEntryStatus& status) {
    const MftCounts counts = tables.counters.mft(record.row->id);
    encode(tables.mft.entry(record), *status.mutable_mft_entry());
    status.set_owner(owners[record.claim.owner].name);
    status.set_packets(counts.traffic.packets);
    status.set_bytes(counts.traffic.bytes);
    status.set_wrong_input(counts.wrong_input);
    status.set_fragments(counts.fragments);
    status.set_uptime_seconds(
        std::chrono::floor<std::chrono::seconds>(Clock::now() - record.created).count());
    status.set_stale(owners.is_stale(record.claim));
}

v1::RpfRouteStatus describe(const Tables& tables, const Owners& owners, Prefix prefix) {
    v1::RpfRouteStatus status;
    encode(tables.rpf.route(prefix), *status.mutable_rpf_route());
    if (const Claim* claim = tables.rpf.claim_of(prefix)) {
        status.set_owner(owners[claim->owner].name);
    } else {
        status.set_connected(true);
    }
    return status;
}

void encode(DropReason reason, v1::DropReason& message) {
    message.set_name(std::string(text_of(reason).name));
    message.set_description(std::string(text_of(reason).description));
}

void encode(const Explanation::Copy& copy, v1::ExplainedOutput& output) {
    output.set_interface(copy.interface);
    output.set_packets(copy.packets);
    output.set_detail(copy.detail);
    if (copy.drop) {
        encode(*copy.drop, *output.mutable_drop());
    }
}

void add_drops(const std::string& interface, const DropCounts& counts,
               v1::ListDropsResponse& page) {
    for (std::size_t reason = 0; reason < counts.size(); ++reason) {
        if (counts[reason] != 0) {
            v1::DropCounter& counter = *page.add_drops();
            counter.set_interface(interface);
            encode(static_cast<DropReason>(reason), *counter.mutable_reason());
            counter.set_packets(counts[reason]);
        }
    }
}

class MrouteFilter {
public:
    static Result<MrouteFilter> parse(const v1::ListMroutesRequest& request) {
        MrouteFilter filter(request);
        if (!request.source().empty() && request.source() != "*") {
            filter.sources_ = TRY(within("source", Prefix::parse(request.source())));
        }
        if (!request.group().empty()) {
            filter.groups_ = TRY(within("group", parse_groups(request.group())));
        }
        return filter;
    }

    /// The one key that can match, if there is just one.
    std::optional<MrouteKey> only_key() const {
        if (!groups_.is_single() || request_.source().empty() ||
            (sources_ && !sources_->is_single())) {
            return std::nullopt;
        }
        return MrouteKey{sources_ ? std::optional(sources_->address()) : std::nullopt, groups_};
    }

    bool selects(const Tables& tables, const Owners& owners, RouteId id) const {
        const MrouteTable::Record& record = tables.mroutes.record(id);
        return record.live && groups_.contains(record.key.groups) && selects(record.key.source) &&
               ramify::selects(request_.owner(), owners[record.claim.owner].name) &&
               selects_interfaces(tables, id);
    }

private:
    explicit MrouteFilter(const v1::ListMroutesRequest& request) : request_(request) {}

    bool selects(std::optional<Address> source) const {
        if (sources_) {
            return source && sources_->contains(*source);
        }
        return request_.source().empty() || !source;
    }

    bool selects_interfaces(const Tables& tables, RouteId id) const {
        const auto* wanted = tables.interfaces.find(request_.interface());
        return wanted != nullptr ? tables.mroutes.uses(id, wanted->state->id)
                                 : request_.interface().empty();
    }

    const v1::ListMroutesRequest& request_;
    std::optional<Prefix> sources_;
    Prefix groups_ = all_groups;
};

/// One endpoint, or all with an address in a prefix.
struct EndpointFilter {
    Prefix addresses;
    std::uint16_t port = 0;  ///< 0 for any.

    static Result<EndpointFilter> parse(const std::string& text) {
        if (text.contains(':')) {
            const Endpoint endpoint = TRY(Endpoint::parse(text));
            return EndpointFilter{{endpoint.address, 32}, endpoint.port};
        }
        return EndpointFilter{text.empty() ? Prefix() : TRY(Prefix::parse(text))};
    }

    bool selects(Endpoint endpoint) const {
        return addresses.contains(endpoint.address) && (port == 0 || port == endpoint.port);
    }
};

Result<Question> question_of(const v1::ExplainRequest& request) {
    Question question{.input = request.input(), .dont_fragment = request.dont_fragment()};
    question.flow.source = TRY(within("source", Address::parse(request.source())));
    question.flow.group = TRY(within("group", Group::parse(request.group())));
    if (request.has_ttl()) {
        question.ttl = TRY(narrow<std::uint8_t>("ttl", request.ttl()));
    }
    if (request.has_length()) {
        question.length = TRY(narrow<std::uint16_t>("length", request.length()));
    }
    return question;
}

}  // namespace

Result<> list(const ListSource& from, const v1::ListInterfacesRequest& filter,
              const PageSink<v1::ListInterfacesResponse>& send) {
    TRY(check_known(from, filter.name()));
    send_map(from.writer, send, interfaces_of,
             [&](auto& tables, auto& owners, auto& each, auto& page) {
                 const auto& [name, record] = each;
                 if (selects(filter.name(), name) &&
                     selects(filter.owner(), owners[record.claim.owner].name)) {
                     v1::InterfaceStatus& status = *page.add_interfaces();
                     describe(tables, owners, record, status);
                     const Twins::LinuxName twin = from.linux_name(name);
                     status.set_host_name(twin.name);
                     status.set_host_index(twin.index);
                 }
             });
    return {};
}

Result<> list(const ListSource& from, const v1::ListMroutesRequest& filter,
              const PageSink<v1::ListMroutesResponse>& send) {
    const MrouteFilter wanted = TRY(MrouteFilter::parse(filter));
    TRY(check_known(from, filter.interface()));
    if (const auto key = wanted.only_key()) {
        send_pages(from.writer, send, [&](const Tables& tables, const Owners& owners, auto& page) {
            if (const auto id = tables.mroutes.find(*key);
                id && wanted.selects(tables, owners, *id)) {
                describe(tables, owners, *id, *page.add_mroutes());
            }
            return false;
        });
        return {};
    }
    std::size_t next = 0;
    send_pages(from.writer, send, [&](const Tables& tables, const Owners& owners, auto& page) {
        // Roughly in the time that it takes to pass over one route.
        constexpr std::size_t page_cost = 1U << 16;
        constexpr std::size_t line_cost = 16;
        for (std::size_t cost = 0; cost < page_cost && next < tables.mroutes.id_end(); ++cost) {
            if (const auto id = static_cast<RouteId>(next++); wanted.selects(tables, owners, id)) {
                v1::MrouteStatus& status = *page.add_mroutes();
                describe(tables, owners, id, status);
                cost += line_cost * (2 + status.mroute().outputs().size());
            }
        }
        return next < tables.mroutes.id_end();
    });
    return {};
}

Result<> list(const ListSource& from, const v1::ListRpfRoutesRequest& filter,
              const PageSink<v1::ListRpfRoutesResponse>& send) {
    const Prefix wanted = TRY(parse_prefix_filter(filter.prefix()));
    TRY(check_known(from, filter.interface()));
    const auto routes_of = [](const Tables& tables) -> auto& { return tables.rpf.records(); };
    send_map(from.writer, send, routes_of, [&](auto& tables, auto& owners, auto& each, auto& page) {
        v1::RpfRouteStatus status = describe(tables, owners, each.first);
        if (wanted.contains(each.first) && selects(filter.owner(), status.owner()) &&
            selects(filter.interface(), status.rpf_route().interface())) {
            *page.add_rpf_routes() = std::move(status);
        }
    });
    return {};
}

Result<> list(const ListSource& from, const v1::ListUnicastRoutesRequest& filter,
              const PageSink<v1::ListUnicastRoutesResponse>& send) {
    const Prefix wanted = TRY(parse_prefix_filter(filter.prefix()));
    TRY(check_known(from, filter.interface()));
    const auto routes_of = [](const Tables& tables) -> auto& { return tables.unicast.records(); };
    send_map(from.writer, send, routes_of, [&](auto& tables, auto& owners, auto& each, auto& page) {
        const auto& [prefix, record] = each;
        const std::string& owner = owners[record.claim.owner].name;
        if (!wanted.contains(prefix) || !selects(filter.owner(), owner)) {
            return;
        }
        const UnicastRoute route = tables.unicast.route(prefix);
        if (filter.interface().empty() ||
            std::ranges::count(route.next_hops, filter.interface(), &NextHop::interface) != 0) {
            v1::UnicastRouteStatus& status = *page.add_unicast_routes();
            encode(route, *status.mutable_unicast_route());
            status.set_owner(owner);
        }
    });
    return {};
}

Result<> list(const ListSource& from, const v1::ListNeighborsRequest& filter,
              const PageSink<v1::ListNeighborsResponse>& send) {
    TRY(check_known(from, filter.interface()));
    const auto neighbors_of = [](const Tables& tables) -> auto& {
        return tables.neighbors.records();
    };
    send_map(from.writer, send, neighbors_of, [&](auto&, auto& owners, auto& each, auto& page) {
        const auto& [key, record] = each;
        const std::string& owner = owners[record.claim.owner].name;
        if (selects(filter.interface(), key.interface) && selects(filter.owner(), owner)) {
            v1::NeighborStatus& status = *page.add_neighbors();
            encode(Neighbor{key, record.mac}, *status.mutable_neighbor());
            status.set_owner(owner);
        }
    });
    return {};
}

Result<> list(const ListSource& from, const v1::ListMftEntriesRequest& filter,
              const PageSink<v1::ListMftEntriesResponse>& send) {
    const EndpointFilter roots = TRY(within("root", EndpointFilter::parse(filter.root())));
    const EndpointFilter ends =
        TRY(within("destination", EndpointFilter::parse(filter.destination())));
    TRY(check_known(from, filter.interface()));
    // Returns roughly the time that it took, in entries passed over.
    const auto add = [&](const Tables& tables, const Owners& owners, const MftTable::Record* record,
                         auto& page) -> std::size_t {
        const auto* interface = tables.interfaces.find(filter.interface());
        if (record == nullptr || record->row == nullptr ||
            !roots.selects(record->row->key().root) ||
            !ends.selects(record->row->key().destination) ||
            !selects(filter.owner(), owners[record->claim.owner].name) ||
            !(interface != nullptr ? MftTable::uses(*record, interface->state->id)
                                   : filter.interface().empty())) {
            return 1;
        }
        v1::MftEntryStatus& status = *page.add_mft_entries();
        describe(tables, owners, *record, status);
        const v1::MftEntry& entry = status.mft_entry();
        return 16UZ * (2 + entry.receivers_size() + entry.gateway().outputs_size());
    };
    std::size_t next = 0;
    send_pages(from.writer, send, [&](const Tables& tables, const Owners& owners, auto& page) {
        if (roots.port != 0 && ends.port != 0) {
            const MftKey key{{roots.addresses.address(), roots.port},
                             {ends.addresses.address(), ends.port}};
            add(tables, owners, tables.mft.find(key), page);
            return false;
        }
        const auto& records = tables.mft.records();
        for (std::size_t cost = 0; cost < 1U << 16 && next < records.size(); ++next) {
            cost += add(tables, owners, &records[next], page);
        }
        return next < records.size();
    });
    return {};
}

Result<> list(const ListSource& from, const v1::ListDropsRequest& filter,
              const PageSink<v1::ListDropsResponse>& send) {
    TRY(check_known(from, filter.interface()));
    send_map(from.writer, send, interfaces_of, [&](auto& tables, auto&, auto& each, auto& page) {
        if (const auto& [name, record] = each; selects(filter.interface(), name)) {
            add_drops(name, tables.counters.drops(record.state->id), page);
        }
    });
    if (filter.interface().empty()) {
        send_pages(from.writer, send, [&](const Tables& tables, const Owners&, auto& page) {
            DropCounts drops = tables.counters.other_drops();
            drops[index_of(DropReason::no_subscriber)] += from.unheard_punts;
            add_drops("", drops, page);
            return false;
        });
    }
    return {};
}

Result<> explain(const Writer& writer, const v1::ExplainRequest& request,
                 v1::ExplainResponse& response) {
    const Question question = TRY(question_of(request));
    return writer.read([&](const Tables& tables, const Owners& owners) -> Result<> {
        const Explanation answer = TRY(explain(tables, question));
        response.set_input(answer.input);
        response.set_detail(answer.detail);
        if (answer.route) {
            describe(tables, owners, *answer.route, *response.mutable_route());
        }
        if (answer.rpf_route) {
            *response.mutable_rpf_route() = describe(tables, owners, *answer.rpf_route);
        }
        if (answer.drop) {
            encode(*answer.drop, *response.mutable_drop());
        }
        for (const Explanation::Copy& copy : answer.copies) {
            encode(copy, *response.add_outputs());
        }
        for (const Explanation::Copy& copy : answer.bridged) {
            encode(copy, *response.add_bridged());
        }
        return {};
    });
}

}  // namespace ramify
