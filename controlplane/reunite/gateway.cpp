#include "controlplane/reunite/gateway.hpp"

#include "common/limits.hpp"
#include "common/reunite_wire.hpp"
#include "controlplane/reunite/counters.hpp"

namespace ramify::control::reunite {

Gateway::Mapping::Mapping(Gateway& gateway, Endpoint root, Endpoint local_group)
    : group(local_group),
      leased(gateway.context_.core.scheduler, [&gateway, root] { gateway.review(root); }),
      grace(gateway.context_.core.scheduler, [&gateway, root] { gateway.review(root); }),
      draining(gateway.context_.core.scheduler, [&gateway, root] { gateway.review(root); }) {}

Gateway::Gateway(Context& context, Send send) : context_(context), send_(std::move(send)) {
    for (const auto& [root, group] : context.settings.gateways) {
        add(root, group).configured = true;
    }
    context.core.members.changed.connect([this](const Link&, Group group, const SourceFilter&) {
        if (const auto found = roots_.find(group.address()); found != roots_.end()) {
            review(found->second);
        }
    });
    context.core.links.changed.connect([this](const Link&) {
        for (auto each = mappings_.begin(); each != mappings_.end();) {
            review((each++)->first);
        }
    });
}

void Gateway::receive(const Packet& packet) {
    const auto found = mappings_.find(packet.root);
    if (found == mappings_.end()) {
        return;
    }
    if (auto& receiver = found->second.receiver) {
        receiver->receive(packet);
    }
    changed(packet.root);  // An entry that the data plane has refused is thus tried again.
}

void Gateway::on_request(const Arrival& arrival, const MapRequest& request) {
    const Endpoint root = arrival.root();
    const Endpoint host = arrival.source();
    if (!arrival.link->is_on_link(host.address) || !host.address.is_routable_source()) {
        context_.pass(arrival, mapping_refused);
        return;
    }
    MapReply reply{request.token};
    if (!passes(context_.settings.roots, root.address)) {
        context_.pass(arrival, root_denied);
    } else if (!passes(context_.settings.receivers, host.address)) {
        context_.pass(arrival, receiver_denied);
    } else if (const auto known = mappings_.find(root); known != mappings_.end()) {
        known->second.leased.start(lease);
        reply.group = known->second.group;
    } else if (const auto group = allocate(root, host.address)) {
        Mapping& mapping = add(root, *group);
        mapping.requester = host.address;
        mapping.leased.start(lease);
        reply.group = group;
        review(root);
    } else {
        context_.pass(arrival, mapping_refused);
    }
    context_.send(arrival.destination(), host, {root, reply});
}

void Gateway::adopt(Endpoint root, const MftGateway& local, std::optional<Endpoint> receiver) {
    const std::optional<Prefix>& pool = context_.settings.gateway_pool;
    if (pool && pool->contains(local.group.address) && !mappings_.contains(root) &&
        !roots_.contains(local.group.address) && size() < limits::mft_gateways) {
        add(root, local.group).leased.start(lease);
    }
    const auto found = mappings_.find(root);
    if (found != mappings_.end() && found->second.group == local.group) {
        Mapping& mapping = found->second;
        if (receiver && receiver != mapping.own) {
            mapping.own = receiver;
            mapping.receiver.reset();
        }
        mapping.inherited = local.outputs;
        mapping.grace.start(context_.core.config.restart_grace);
        review(root);
    }
}

std::optional<Gateway::Delivery> Gateway::delivery(Endpoint root) const {
    const auto found = mappings_.find(root);
    const std::optional<Endpoint> own = found != mappings_.end() ? found->second.own : std::nullopt;
    if (!own) {
        return std::nullopt;
    }
    Delivery delivery{*own};
    if (const Mapping& mapping = found->second; !mapping.outputs.empty()) {
        delivery.local = {mapping.group, mapping.outputs};
    }
    return delivery;
}

std::vector<MappingStatus> Gateway::status() const {
    std::vector<MappingStatus> list;
    list.reserve(mappings_.size());
    for (const auto& [root, mapping] : mappings_) {
        list.push_back({root, mapping.group, mapping.configured, mapping.outputs,
                        mapping.receiver ? mapping.own : std::nullopt,
                        mapping.receiver && mapping.receiver->is_joined()});
    }
    return list;
}

Gateway::Mapping& Gateway::add(Endpoint root, Endpoint group) {
    roots_[group.address] = root;
    return mappings_.try_emplace(root, *this, root, group).first->second;
}

/// The search starts at a hash of the root, so a root tends to get the same group after a restart.
std::optional<Endpoint> Gateway::allocate(Endpoint root, Address host) const {
    const std::optional<Prefix>& pool = context_.settings.gateway_pool;
    if (!pool || size() >= limits::mft_gateways ||
        std::cmp_greater_equal(
            std::ranges::count(mappings_ | std::views::values, host, &Mapping::requester),
            most_per_host)) {
        return std::nullopt;
    }
    const std::uint32_t count = 1U << (32U - pool->length());
    const std::uint64_t key = std::uint64_t{root.address.bits()} << 16U | root.port;
    const std::uint32_t start = key * 0x9e37'79b9'7f4a'7c15 >> 32U;
    for (std::uint32_t step = 0; step < count; ++step) {
        const Address group(pool->address().bits() + ((start + step) % count));
        if (!roots_.contains(group)) {
            return Endpoint{group, root.port};
        }
    }
    return std::nullopt;
}

void Gateway::review(Endpoint root) {
    Mapping& mapping = mappings_.at(root);
    mapping.outputs = outputs_of(root, mapping);
    if (!can_be_reached(mapping)) {
        mapping.own.reset();
        mapping.receiver.reset();
    }
    if (!mapping.outputs.empty()) {
        join(root, mapping);
    } else if (mapping.receiver) {
        // Packets come until the tree has timed the gateway out, and must not flood Linux.
        const Timers& timers = mapping.receiver->timers();
        mapping.draining.start(timers.to1 + timers.to2 + timers.refresh);
        mapping.receiver.reset();
    } else if (!mapping.draining.running()) {
        mapping.own.reset();
        if (!mapping.configured && !mapping.leased.running() && !mapping.grace.running()) {
            roots_.erase(mapping.group.address);
            mappings_.erase(root);
        }
    }
    changed(root);
}

/// The routes to a link's addresses go when it is down.
bool Gateway::can_be_reached(const Mapping& mapping) const {
    const auto has_it = [&](const Link& link) {
        return mapping.own && link.has_address(mapping.own->address) &&
               (link.up || mapping.outputs.empty());
    };
    const Link* first =
        mapping.outputs.empty() ? nullptr : context_.core.links.find(mapping.outputs.front());
    return (first != nullptr && has_it(*first)) ||
           (mapping.own && std::ranges::any_of(context_.core.links.all(), has_it));
}

bool Gateway::may_send(Mapping& mapping, const Packet& packet) {
    const auto* join = std::get_if<Join>(&packet.body);
    if (join == nullptr) {
        return true;
    }
    mapping.is_answered =
        join->answer || (mapping.is_answered && mapping.receiver && mapping.receiver->is_joined());
    return mapping.configured || mapping.is_answered || !std::exchange(mapping.has_asked, true) ||
           unanswered_.spend(context_.now(), unanswered_rate);
}

std::vector<std::string> Gateway::outputs_of(Endpoint root, const Mapping& mapping) const {
    const Group group(mapping.group.address);
    std::set<std::string> outputs;
    const auto consider = [&](const Link* link) {
        if (link != nullptr && link->up && link->entry.reunite && link->passes(group) &&
            link->address().is_routable_source()) {
            outputs.insert(link->name());
        }
    };
    for (const auto& [link, filter] : context_.core.members.of(group)) {
        if (filter.wants_any(Prefix(root.address, 32))) {
            consider(link);
        }
    }
    if (mapping.grace.running()) {
        for (const std::string& name : mapping.inherited) {
            consider(context_.core.links.find(name));
        }
    }
    return {outputs.begin(), outputs.end()};
}

/// It joins from an address on a LAN, since the network must have routes to those.
void Gateway::join(Endpoint root, Mapping& mapping) {
    if (mapping.receiver) {
        return;
    }
    const Address on_lan = context_.core.links.find(mapping.outputs.front())->address();
    const Endpoint own = mapping.own.value_or(Endpoint{on_lan, reunite_wire::router_port});
    mapping.own = own;
    mapping.has_asked = false;
    const auto send = [this, &mapping](Endpoint source, Endpoint destination,
                                       const Packet& packet) {
        if (may_send(mapping, packet)) {
            send_(source, destination, packet);
        }
    };
    mapping.receiver.emplace(root, own, context_.core.scheduler, context_.core.random_number(),
                             send);
    if (const auto exit = context_.exit_to(root);
        exit && exit->link != nullptr && !exit->link->entry.reunite) {
        context_.core.log(
            log::Level::warning,
            "{0}: the gateway cannot hear the root {1} here; add reunite = true to {0}",
            exit->link->name(), root);
    }
}

}  // namespace ramify::control::reunite
