#include "tests/controlplane/reunite/rig.hpp"

namespace ramify::control::reunite {
namespace {

constexpr std::array link_names{"up", "a", "b", "c", "up2"};

}  // namespace

std::string name_of(Endpoint endpoint) {
    const std::map<Endpoint, std::string> names{
        {the_root, "S"}, {r1, "R1"}, {r2, "R2"}, {r3, "R3"}};
    return names.contains(endpoint) ? names.at(endpoint) : endpoint.to_string();
}

std::string summary_of(Endpoint destination, const Packet& packet) {
    const auto of_branch = [](const Branch& branch) {
        return fmt::format(" for {} at {}", name_of(branch.receiver), name_of(branch.offer.node));
    };
    const std::string details =
        std::visit(Overloaded{
                       [](const Tree& tree) -> std::string { return tree.stale ? " stale" : ""; },
                       [](const Join& join) -> std::string { return join.urgent ? " urgent" : ""; },
                       [&](const Branch& branch) { return of_branch(branch); },
                       [&](const ForcedJoin& forced) { return of_branch(forced.branch); },
                       [](const MapReply& reply) {
                           return reply.group ? " " + reply.group->to_string() : " none";
                       },
                       [](const auto&) { return std::string(); },
                   },
                   packet.body);
    return fmt::format("{} {}{}", type_names.at(packet.body.index()), name_of(destination),
                       details);
}

Rig::Rig(ReuniteSettings settings) {
    config.reunite = std::move(settings);
    config.defaults.igmp.enabled = false;
    for (std::size_t i = 0; i < link_names.size(); ++i) {
        add_route(fmt::format("10.0.{}.0/24", i), link_names.at(i));
    }
    add_route("10.0.9.0/24", "up:10.0.0.2");
    restart();
}

void Rig::restart() {
    node = nullptr;
    node = std::make_unique<Node>(config, scheduler, platform, 1);
    for (std::size_t i = 0; i < link_names.size(); ++i) {
        Interface entry = testing::ethernet(link_names.at(i), fmt::format("10.0.{}.1/24", i));
        entry.reunite = true;
        core().links.set(entry, true);
    }
    for (const auto& [key, entry] : std::exchange(platform.mft, {})) {
        router().adopt(entry);
    }
    wait(0s);
}

void Rig::add_route(std::string_view prefix, std::string_view next_hop) {
    platform.unicast.emplace(testing::prefix(prefix)) = {
        testing::prefix(prefix), RouteAction::forward, {NextHop::parse(next_hop).value()}};
}

void Rig::receive(const std::string& link, Endpoint source, Endpoint destination, Packet::Body body,
                  Endpoint root) {
    const Octets payload = Packet{root, std::move(body)}.serialise();
    node->receive(link, {}, Datagram{source, destination, payload}.to_ip_packet());
    wait(0s);
}

Tree Rig::next_tree(Endpoint receiver, bool stale) {
    return {.receiver = receiver, .stale = stale, .stamp = static_cast<Stamp>(++round_)};
}

void Rig::send_tree(const Tree& tree, const std::string& link) {
    receive(link, the_root, tree.receiver, tree);
}

void Rig::send_join(Endpoint receiver, Join join) {
    receive(link_to(receiver), receiver, the_root, join);
}

void Rig::answer() {
    const Endpoint receiver = last_datagram().destination;
    const Packet packet = last_packet();
    const auto& [token, cookie, offer] = std::get<Challenge>(packet.body);
    take();
    receive(link_to(receiver), receiver, offer.node != Endpoint() ? offer.node : packet.root,
            Join{token, {{cookie, offer}}}, packet.root);
}

void Rig::join(Endpoint receiver) {
    send_join(receiver);
    answer();
    take();
}

void Rig::keep_up(std::chrono::seconds time, Endpoint anchor,
                  const std::vector<Endpoint>& joining) {
    for (; time > 0s; --time) {
        wait(1s);
        fresh_tree(anchor);
        for (const Endpoint receiver : joining) {
            send_join(receiver);
        }
    }
    take();
}

Lines Rig::take() {
    Lines lines;
    for (const auto& sent : std::exchange(platform.sent, {})) {
        const Datagram datagram = Datagram::parse(sent.packet).value();
        lines.push_back(summary_of(datagram.destination, Packet::parse(datagram.payload).value()));
    }
    return lines;
}

Datagram Rig::last_datagram() const {
    return Datagram::parse(platform.sent.at(platform.sent.size() - 1).packet).value();
}

Packet Rig::last_packet() const {
    return Packet::parse(last_datagram().payload).value();
}

Lines Rig::mft() const {
    Lines lines;
    for (const auto& [key, entry] : platform.mft) {
        Lines receivers;
        for (const auto& [endpoint, source] : entry.receivers) {
            receivers.push_back(name_of(endpoint) + (source ? " from " + source->to_string() : ""));
        }
        std::string line =
            fmt::format("{} > {}", name_of(key.destination), fmt::join(receivers, ","));
        line += entry.input.empty() ? "" : " in " + entry.input;
        if (entry.gateway) {
            line += fmt::format(" + {} on {}", entry.gateway->group,
                                fmt::join(entry.gateway->outputs, ","));
        }
        lines.push_back(line);
    }
    return lines;
}

std::string Rig::state() const {
    const std::vector<GroupStatus> groups = router().groups({}, 1);
    if (groups.empty()) {
        return "none";
    }
    const GroupStatus& group = groups.front();
    Lines receivers;
    for (const ReceiverStatus& receiver : group.receivers) {
        receivers.push_back((receiver.alive ? "" : "!") + name_of(receiver.endpoint));
    }
    return receivers.empty()
               ? "MCT " + name_of(group.anchor)
               : fmt::format("{} {} > {}", freshness_names.at(std::to_underlying(group.freshness)),
                             name_of(group.anchor), fmt::join(receivers, ","));
}

std::uint64_t Rig::count(const std::string& link, const Counter& counter) const {
    return testing::counted(*core().links.find(link), counter);
}

std::string Rig::link_to(Endpoint receiver) const {
    return platform.route_to(receiver.address)->next_hops.front().interface;
}

}  // namespace ramify::control::reunite
