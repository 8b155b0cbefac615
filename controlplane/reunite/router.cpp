#include "controlplane/reunite/router.hpp"

#include "common/wire.hpp"
#include "controlplane/reunite/counters.hpp"
#include "controlplane/reunite/gateway.hpp"
#include "controlplane/reunite/joins.hpp"
#include "controlplane/reunite/mft_writer.hpp"
#include "controlplane/reunite/trees.hpp"

namespace ramify::control::reunite {
namespace {

GroupStatus status_of(const GroupState& group) {
    GroupStatus status{group.root, group.anchor, group.freshness, group.upstream,
                       group.timer.remaining()};
    for (const auto& [receiver, member] : group.receivers.members()) {
        status.receivers.push_back({receiver, member.alive, member.timer.remaining()});
    }
    return status;
}

/// Whether it comes from the root, or from a router in the root's name.
bool is_from_root(const Arrival& arrival) {
    const Datagram& datagram = arrival.datagram;
    return Endpoint{datagram.root.value_or(datagram.source.address), datagram.source.port} ==
               arrival.root() &&
           datagram.destination.address.is_routable_source() && datagram.destination.port != 0;
}

}  // namespace

class Router::Parts {
public:
    explicit Parts(Core& core)
        : context(core, [this](const Packet& packet) { gateway.receive(packet); }) {
        groups.changed.connect([this](Endpoint root, Handover handover) { write(root, handover); });
        gateway.changed.connect([this](Endpoint root) { write(root, Handover::none); });
        core.links.removed.connect([this](const Link& link) { leave(link); });
    }

    void receive(const Link& link, Bytes ip_packet) {
        const auto ip = Ipv4Packet::parse(ip_packet);
        const auto datagram = Datagram::parse(ip_packet);
        auto packet =
            datagram ? Packet::parse(datagram->payload) : std::unexpected(datagram.error());
        if (!packet) {
            context.core.refuse(link, packet.error(), ip ? ip->source : Address());
        } else if (const Arrival arrival{&link, *datagram, *std::move(packet)};
                   dispatch(arrival) == Fate::ends) {
            return;
        } else if (context.is_own(arrival.destination())) {
            gateway.receive(arrival.packet);
        }
        if (ip && ip->ttl > 1 && ip->destination.is_host() &&
            !context.core.links.is_own(ip->destination)) {
            Octets onward(ip_packet.begin(),
                          ip_packet.begin() + std::ssize(ip->header) + std::ssize(ip->payload));
            --onward[ipv4::ttl_offset];
            ipv4::seal(MutableBytes(onward).first(ip->header.size()));
            context.core.platform.send("", std::move(onward));
        }
    }

    void adopt(const MftEntry& entry) {
        const auto [root, anchor] = entry.key;
        const bool is_for_gateway = context.is_own(anchor);
        if (entry.gateway) {
            gateway.adopt(root, *entry.gateway,
                          is_for_gateway ? std::optional(anchor) : std::nullopt);
        }
        std::vector<MftReceiver> receivers = entry.receivers;
        if (const auto delivery = gateway.delivery(root);
            delivery && entry.gateway && !is_for_gateway) {
            receivers.push_back({delivery->receiver});
        }
        if (!receivers.empty()) {
            adopt_receivers(entry, receivers);
        }
    }

    Context context;
    GroupTable groups{context};
    Joins joins{context, groups};
    MftWriter writer{context};
    Gateway gateway{context, [this](Endpoint source, Endpoint destination, const Packet& packet) {
                        from_gateway({nullptr, {source, destination}, packet});
                    }};

private:
    Fate dispatch(const Arrival& arrival) {
        if (!arrival.root().address.is_routable_source()) {
            return context.pass(arrival, malformed);
        }
        const bool is_for_router = context.is_own(arrival.destination());
        const Packet::Body& body = arrival.packet.body;
        if (const auto* request = std::get_if<MapRequest>(&body);
            request != nullptr && is_for_router) {
            Context::count(arrival, map_requests_received);
            gateway.on_request(arrival, *request);
            return Fate::ends;
        }
        if (!passes(context.settings.roots, arrival.root().address)) {
            return context.pass(arrival, root_denied);
        }
        return std::visit(
            Overloaded{
                [&](const Join& join) { return on_join(arrival, join); },
                [&](const Tree& tree) { return on_tree(arrival, tree); },
                [&](const Branch& branch) { return on_branch(arrival, branch); },
                [&](const ForcedJoin& forced) { return on_forced_join(arrival, forced.branch); },
                [](const auto&) { return Fate::goes_on; },
            },
            body);
    }

    Fate on_join(const Arrival& arrival, const Join& join) {
        Context::count(arrival, joins_received);
        if (context.is_own(arrival.destination())) {
            joins.on_answer(arrival, join);
            return Fate::ends;
        }
        return arrival.destination() == arrival.root() ? joins.on_join(arrival, join)
                                                       : Fate::goes_on;
    }

    Fate on_tree(const Arrival& arrival, const Tree& tree) {
        Context::count(arrival, trees_received);
        if (!is_from_root(arrival) || tree.receiver != arrival.destination()) {
            return context.pass(arrival, malformed);
        }
        handle_tree(context, groups, arrival, tree);
        return Fate::goes_on;
    }

    Fate on_branch(const Arrival& arrival, const Branch& branch) {
        Context::count(arrival, branches_received);
        if (!is_from_root(arrival)) {
            return context.pass(arrival, malformed);
        }
        return context.is_variant_two() ? joins.on_branch(arrival, branch) : Fate::goes_on;
    }

    Fate on_forced_join(const Arrival& arrival, const Branch& branch) {
        Context::count(arrival, forced_joins_received);
        if (!context.is_variant_two() || !context.is_own(arrival.destination())) {
            return Fate::goes_on;
        }
        joins.on_forced_join(arrival, branch);
        return Fate::ends;
    }

    /// The gateway is a receiver like any other, and the first router on its way is this one.
    void from_gateway(const Arrival& arrival) {
        if (dispatch(arrival) == Fate::goes_on) {
            context.send(arrival.source(), arrival.destination(), arrival.packet);
        }
    }

    /// The group's timers are not known yet, and each receiver will be challenged.
    void adopt_receivers(const MftEntry& entry, const std::vector<MftReceiver>& receivers) {
        const auto [root, anchor] = entry.key;
        Timers timers;
        timers.to1 = std::clamp(context.core.config.restart_grace, timers.to1, Timers::longest);
        if (groups.find(root) != nullptr) {
            // The restart came in a handover, and nothing tells which of two entries is the new
            // one.
            writer.keep(entry, timers.to1);
            return;
        }
        GroupState& group = groups.create(root, anchor, timers);
        group.is_vouched_for = true;
        for (const auto& [receiver, source] : receivers) {
            group.receivers.admit(receiver, {}, Admission::chosen, timers).source = source;
        }
        groups.settle(group);
    }

    void leave(const Link& link) {
        for (auto each = groups.all().begin(); each != groups.all().end();) {
            GroupState& group = *groups.find((each++)->first);
            if (group.upstream == link.name()) {
                group.upstream.clear();
                GroupTable::make_stale(group);
                groups.settle(group);
            }
        }
    }

    /// A group has an entry for its anchor if it branches, and one for the gateway if that has
    /// joined. They are one if the gateway is the anchor.
    void write(Endpoint root, Handover handover) {
        const std::optional<Gateway::Delivery> delivery = gateway.delivery(root);
        std::vector<MftEntry> entries;
        const GroupState* group = groups.find(root);
        if (group != nullptr && !group->receivers.empty() && group->is_vouched_for) {
            MftEntry& entry = entries.emplace_back(MftKey{root, group->anchor});
            entry.input = context.settings.check_upstream ? group->upstream : "";
            for (const auto& [receiver, member] : group->receivers.members()) {
                if (member.loops) {
                    continue;
                }
                if (!context.is_own(receiver)) {
                    entry.receivers.push_back({receiver, member.source});
                } else if (delivery) {
                    entry.gateway = delivery->local;
                }
            }
        }
        if (delivery) {
            if (entries.empty() || entries.front().key.destination != delivery->receiver) {
                entries.emplace_back(MftKey{root, delivery->receiver});
            }
            entries.back().gateway = delivery->local;
        }
        writer.update(root, std::move(entries), handover);
    }
};

Router::Router(Core& core) : parts_(std::make_unique<Parts>(core)) {}

Router::~Router() = default;

void Router::receive(const Link& link, Bytes ip_packet) {
    parts_->receive(link, ip_packet);
}

void Router::adopt(const MftEntry& entry) {
    parts_->adopt(entry);
}

void Router::forget(const MftKey& key, ErrorCode why) {
    parts_->writer.forget(key);
    parts_->groups.drop_refused(key, why == ErrorCode::full);
}

void Router::restate() {
    parts_->writer.restate();
}

std::vector<GroupStatus> Router::groups(std::optional<Endpoint> after, std::size_t limit) const {
    const auto& all = parts_->groups.all();
    std::vector<GroupStatus> list;
    for (auto each = after ? all.upper_bound(*after) : all.begin();
         each != all.end() && list.size() < limit; ++each) {
        list.push_back(status_of(each->second));
    }
    return list;
}

std::vector<MappingStatus> Router::mappings() const {
    return parts_->gateway.status();
}

Usage Router::usage() const {
    Usage usage = parts_->groups.usage();
    usage.mappings = parts_->gateway.size();
    return usage;
}

}  // namespace ramify::control::reunite
