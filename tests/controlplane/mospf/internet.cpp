#include "tests/controlplane/mospf/internet.hpp"

#include "common/wire.hpp"

namespace ramify::control::mospf {
namespace {

std::string name_of(unsigned network) {
    return fmt::format("n{}", network);
}

std::string name_of(ospf::Vertex vertex) {
    return vertex.type == ospf::Vertex::Type::router
               ? fmt::format("RT{}", vertex.id.bits() & 0xffU)
               : fmt::format("N{}", vertex.id.bits() >> 8U & 0xffU);
}

}  // namespace

Internet::Station::Station(Internet& whole, unsigned id)
    : Recorder(whole.scheduler_), internet(whole), number(id) {
    config.ospf.router_id = RouterId{0x0100'0000 + id};
    config.defaults.protocol = ProtocolKind::mospf;
}

void Internet::Station::send(const std::string& interface, Octets packet) {
    internet.in_flight_.emplace_back(number, interface, std::move(packet));
    internet.delivering_.start_within(1ms);
}

void Internet::Station::offload(std::function<void()> work, std::function<void()> done) {
    held.emplace_back([work = std::move(work), done = std::move(done)] {
        work();
        done();
    });
    for (; !holds_work && !held.empty(); held.pop_front()) {
        held.front()();
    }
}

Internet::Station& Internet::at(unsigned router) {
    return stations_.try_emplace(router, *this, router).first->second;
}

OspfInterfaceSettings& Internet::settings(unsigned router, unsigned network) {
    ControlConfig& config = at(router).config;
    return config.interfaces.try_emplace(name_of(network), config.defaults).first->second.ospf;
}

void Internet::lan(unsigned network, const std::vector<End>& ends, unsigned area) {
    for (const auto [router, cost] : ends) {
        networks_[network].push_back(router);
        settings(router, network).cost = cost;
        settings(router, network).area = {area};
    }
}

void Internet::line(unsigned network, End one, End other, unsigned area) {
    lan(network, {one, other}, area);
    settings(one.router, network).network = OspfNetwork::point_to_point;
    settings(other.router, network).network = OspfNetwork::point_to_point;
}

void Internet::start() {
    for (auto& [number, station] : stations_) {
        station.node = std::make_unique<Node>(station.config, scheduler_, station, number);
    }
    for (const auto& [network, routers] : networks_) {
        set_link(network, true);
    }
    wait(120s);
}

void Internet::set_link(unsigned network, bool up) {
    for (const unsigned router : networks_.at(network)) {
        core(router).links.set(
            testing::ethernet(name_of(network), fmt::format("10.0.{}.{}/24", network, router)), up);
    }
}

void Internet::set_members(unsigned network, Group group, const SourceFilter& filter) {
    for (const unsigned router : networks_.at(network)) {
        core(router).members.set(*core(router).links.find(name_of(network)), group, filter);
    }
}

std::string Internet::route(unsigned router, Address source, Group group) {
    if (core(router).mroutes.find({source, group}) == nullptr) {
        core(router).mroutes.miss({source, group});
    }
    return at(router).route({source, group});
}

std::string Internet::tree(unsigned router, Address source, Group group, unsigned area) {
    const TreeStatus status = mospf(router).tree({source, group}).value();
    const auto& branches =
        std::ranges::find(status.areas, AreaId{area}, &TreeStatus::Area::id)->branches;
    std::vector<std::string> words;
    words.reserve(branches.size());
    for (const TreeStatus::Branch& branch : branches) {
        words.push_back(fmt::format(
            "{}{} {}{}{}", name_of(branch.vertex),
            branch.parent ? "<" + name_of(branches.at(*branch.parent).vertex) : "", branch.cost,
            branch.has_members ? " members" : "", branch.is_wildcard ? " W" : ""));
    }
    return fmt::format("{}", fmt::join(words, ", "));
}

void Internet::deliver() {
    for (const auto& [sender, interface, packet] : std::exchange(in_flight_, {})) {
        const Address destination = Ipv4Packet::parse(packet).value().destination;
        for (const unsigned router : networks_.at(std::stoul(interface.substr(1)))) {
            if (router != sender &&
                (destination.is_multicast() || core(router).links.is_own(destination))) {
                at(router).node->receive(interface, {}, packet);
            }
        }
    }
}

}  // namespace ramify::control::mospf
