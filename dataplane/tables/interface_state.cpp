#include "dataplane/tables/interface_state.hpp"

#include <algorithm>

namespace ramify {
namespace {

std::vector<InterfaceState::Rule> compile_rules(const Interface& entry) {
    std::vector<InterfaceState::Rule> rules;
    rules.reserve(entry.group_filter.size() + entry.boundaries.size());
    for (const Prefix boundary : entry.boundaries) {
        rules.push_back({boundary, DropReason::boundary});
    }
    // RFC 2365 section 7: the edge of any administrative scope is an edge of the Local Scope.
    if (std::ranges::any_of(entry.boundaries, [](Prefix p) { return scoped_groups.contains(p); })) {
        rules.push_back({local_scope, DropReason::boundary});
    }
    for (const GroupRule& rule : entry.group_filter) {
        rules.push_back(
            {rule.groups, rule.allow ? std::nullopt : std::optional(DropReason::group_filter)});
    }
    return rules;
}

std::uint16_t mtu_for(const Attachment& attachment, const Interface& entry) {
    if (entry.mtu != 0) {
        return entry.mtu;
    }
    return attachment.is_bridge() ? ethernet::default_mtu : attachment.port->info().mtu;
}

std::vector<Address> list_broadcasts(const Interface& entry) {
    std::vector<Address> broadcasts;
    for (const InterfaceAddress& own : entry.addresses) {
        if (own.length < 31) {  // Smaller subnets have none (RFC 3021).
            broadcasts.emplace_back(own.address.bits() | 0xffff'ffffU >> own.length);
        }
    }
    return broadcasts;
}

}  // namespace

InterfaceState::InterfaceState(const Attachment& attachment, const Interface& entry, bool twinned,
                               std::shared_ptr<Port> owned)
    : Attachment(attachment),
      mtu(mtu_for(attachment, entry)),
      ttl_threshold(entry.ttl_threshold),
      unrestricted(entry.group_filter.empty() && entry.boundaries.empty() &&
                   entry.rate_limit_bps == 0 && !is_tunnel()),
      address(entry.addresses.empty() ? Address() : entry.addresses.front().address),
      name(entry.name),
      rules(compile_rules(entry)),
      ticks_per_byte(entry.rate_limit_bps == 0
                         ? 0
                         : 8.0 * Ticks::period::den / static_cast<double>(entry.rate_limit_bps)),
      has_twin(twinned),
      reunite(entry.reunite),
      tunnel(is_tunnel() ? std::get<TunnelLink>(entry.link) : TunnelLink{}),
      broadcasts(list_broadcasts(entry)),
      own_port(std::move(owned)) {
    ByteWriter(link_header)
        .bytes(MacAddress().bytes)
        .bytes(port->info().mac.bytes)
        .u16(ethernet::type_vlan)
        .u16(vlan);
}

LinkHeader InterfaceState::link_header_to(MacAddress destination, std::uint16_t type) const {
    LinkHeader header(link_header_size());
    const Bytes own = Bytes(link_header).first(header.size() - sizeof type);
    ByteWriter({header.data(), header.size()})
        .bytes(destination.bytes)
        .bytes(own.subspan(destination.bytes.size()))
        .u16(type);
    return header;
}

}  // namespace ramify
