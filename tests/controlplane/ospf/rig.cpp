#include "tests/controlplane/ospf/rig.hpp"

#include "controlplane/ospf/authentication.hpp"
#include "controlplane/ospf/datagram.hpp"

namespace ramify::control::ospf {
namespace {

std::string name_of(unsigned network) {
    return fmt::format("n{}", network);
}

}  // namespace

Lsa lsa_of(const LsaKey& key, Lsa::Body body, std::int32_t sequence) {
    return Lsa::make({.key = key, .options = usual_options, .sequence = sequence}, std::move(body));
}

Lsa external_lsa(unsigned router, unsigned index, std::int32_t sequence) {
    return lsa_of({LsaType::external, nth_external(index).address(), id_of(router)},
                  ExternalLsa{nth_external(index), true, 20}, sequence);
}

Lsa group_lsa(unsigned router, unsigned index) {
    return lsa_of({LsaType::group, nth_group(index).address(), id_of(router)},
                  GroupLsa{{{Vertex::Type::router, Address(id_of(router).bits)}}});
}

Lsa aged(Lsa lsa, std::chrono::seconds age) {
    lsa.header.age = age.count();
    return lsa;
}

LsUpdate update_of(const std::vector<Lsa>& lsas) {
    LsUpdate update;
    for (const Lsa& lsa : lsas) {
        update.lsas.push_back({lsa.header, lsa.octets});
    }
    return update;
}

Address Frame::destination() const {
    return Ipv4Packet::parse(octets).value().destination;
}

std::optional<Packet> Frame::packet() const {
    const Ipv4Packet whole = Ipv4Packet::parse(octets).value();
    return whole.is_fragment() ? std::nullopt : std::optional(Packet::parse(whole.payload).value());
}

Lab::Station::Station(Lab& whole, unsigned id) : Recorder(whole.scheduler), lab(whole), number(id) {
    config.ospf.router_id = id_of(id);
    config.defaults.protocol = ProtocolKind::mospf;
}

void Lab::Station::send(const std::string& interface, Octets packet) {
    const unsigned network = std::stoul(interface.substr(1));
    EXPECT_LE(packet.size(), entries.at(network).mtu);
    lab.transmit(number, network, std::move(packet));
}

void Lab::Station::install(Operation operation, const UnicastRoute& route) {
    ++writes;
    if (operation == Operation::put) {
        installed[route.prefix] = route;
    } else {
        EXPECT_EQ(installed.erase(route.prefix), 1);
    }
}

Lab::Station& Lab::at(unsigned router) {
    return stations_.try_emplace(router, *this, router).first->second;
}

OspfInterfaceSettings& Lab::settings(unsigned router, unsigned network) {
    ControlConfig& all = at(router).config;
    return all.interfaces.try_emplace(name_of(network), all.defaults).first->second.ospf;
}

const Link& Lab::link(unsigned router, unsigned network) {
    return *at(router).core->links.find(name_of(network));
}

void Lab::lan(unsigned network, const std::vector<End>& ends, unsigned area) {
    for (const auto [router, cost] : ends) {
        at(router).entries[network] =
            testing::ethernet(name_of(network), fmt::format("{}/24", address_of(router, network)));
        settings(router, network).cost = cost;
        settings(router, network).area = {area};
    }
}

void Lab::line(unsigned network, const std::vector<End>& ends, unsigned area) {
    lan(network, ends, area);
    for (const End end : ends) {
        settings(end.router, network).network = OspfNetwork::point_to_point;
    }
}

void Lab::add_externals(unsigned router, unsigned count) {
    for (unsigned index = 0; index < count; ++index) {
        config(router).externals.push_back({nth_external(index)});
    }
}

void Lab::boot(unsigned router) {
    halt(router);
    Station& station = at(router);
    station.core = std::make_unique<Core>(station.config, scheduler, station, ++boots_);
    station.router = std::make_unique<Router>(*station.core);
    for (const auto& [network, entry] : station.entries) {
        set_link(router, network, true);
    }
}

void Lab::halt(unsigned router) {
    at(router).router.reset();
    at(router).core.reset();
    at(router).installed.clear();
}

void Lab::start(Duration time) {
    for (const auto& [number, station] : stations_) {
        if (!station.router) {
            boot(number);
        }
    }
    wait(time);
}

void Lab::set_link(unsigned router, unsigned network, bool up) {
    at(router).core->links.set(at(router).entries.at(network), up);
}

void Lab::set_member(unsigned router, unsigned group, bool is_member) {
    ospf(router).advertise_group(
        backbone, nth_group(group),
        std::vector(is_member ? 1 : 0, Vertex{Vertex::Type::router, Address(id_of(router).bits)}));
}

void Lab::lose(double share, unsigned seed) {
    drops = [share, random = std::mt19937(seed)](const Frame& frame, unsigned) mutable {
        return !frame.as<Hello>() && static_cast<double>(random() % 1000) < share * 1000;
    };
}

void Lab::transmit(unsigned sender, unsigned network, Octets packet) {
    in_flight_.push_back({scheduler.now(), sender, network, std::move(packet)});
    frames.push_back(in_flight_.back());
    delivering_.start_within(1ms);
}

void Lab::deliver() {
    for (const Frame& frame : std::exchange(in_flight_, {})) {
        for (auto& [number, station] : stations_) {
            if (number != frame.sender && station.router &&
                station.entries.contains(frame.network) &&
                (frame.destination().is_multicast() ||
                 link(number, frame.network).has_address(frame.destination())) &&
                !(drops && drops(frame, number))) {
                ospf(number).receive(link(number, frame.network), frame.octets);
            }
        }
        for (const auto& [number, tap] : taps) {
            tap(frame);
        }
    }
}

std::string Lab::neighbors(unsigned router) {
    std::vector<std::string> words;
    for (const NeighborStatus& each : ospf(router).neighbors()) {
        words.push_back(fmt::format("{} {}", each.id.bits & 0xffffU,
                                    neighbor_state_names.at(std::to_underlying(each.state))));
    }
    return fmt::format("{}", fmt::join(words, ", "));
}

std::string Lab::route(unsigned router, Prefix destination) {
    const Route* found = ospf(router).view()->routes.find(destination);
    if (found == nullptr) {
        return "none";
    }
    std::vector<unsigned> gateways;
    for (const NextHop& hop : found->next_hops) {
        if (hop.gateway) {
            gateways.push_back(hop.gateway->bits() & 0xffU);
        }
    }
    return fmt::format(
        "{} {}{} {}{}", path_type_names.at(std::to_underlying(found->type)),
        found->type == PathType::external_2 ? fmt::format("{}+", found->type_2_cost) : "",
        found->cost, gateways.empty() ? "direct" : "via ", fmt::join(gateways, ","));
}

std::vector<LsaStatus> Lab::held(unsigned router, LsaType type) {
    std::vector<LsaStatus> all = ospf(router).database({}, SIZE_MAX);
    std::erase_if(all, [&](const LsaStatus& each) { return each.lsa->header.key.type != type; });
    return all;
}

std::optional<LsaHeader> Lab::header(unsigned router, const LsaKey& key) {
    for (const LsaStatus& each : held(router, key.type)) {
        if (each.lsa->header.key == key) {
            return aged(*each.lsa, each.age).header;
        }
    }
    return std::nullopt;
}

bool Lab::agree(unsigned one, unsigned other) {
    const auto is_settled = [&](unsigned router) {
        return std::ranges::all_of(ospf(router).neighbors(), [](const NeighborStatus& each) {
            return each.unacknowledged == 0 && each.requested == 0;
        });
    };
    const auto are_same = [](const LsaStatus& left, const LsaStatus& right) {
        return left.lsa->octets == right.lsa->octets;
    };
    return is_settled(one) && is_settled(other) &&
           std::ranges::equal(ospf(one).database({}, SIZE_MAX), ospf(other).database({}, SIZE_MAX),
                              are_same);
}

std::uint64_t Lab::counted(unsigned router, const Counter& counter) {
    std::uint64_t sum = 0;
    for (const Link& each : at(router).core->links.all()) {
        sum += testing::counted(each, counter);
    }
    return sum;
}

std::size_t Lab::updates(unsigned router, const LsaKey& key) const {
    std::size_t count = 0;
    for (const LsUpdate& update : sent<LsUpdate>(router)) {
        for (const LsUpdate::Item& item : update.lsas) {
            count += item.header.key == key ? 1 : 0;
        }
    }
    return count;
}

std::size_t Lab::acks(unsigned router, const LsaKey& key) const {
    std::size_t count = 0;
    for (const LsAck& ack : sent<LsAck>(router)) {
        count += std::ranges::count(ack.headers, key, &LsaHeader::key);
    }
    return count;
}

Peer::Peer(Lab& lab, unsigned number, unsigned network)
    : id(id_of(number)),
      area(lab.settings(1, network).area),
      source(address_of(number, network)),
      hello{.mask = ip("255.255.255.0"),
            .hello_interval = 10,
            .options = usual_options,
            .dead_interval = 40,
            .neighbors = {id_of(1)}},
      lab_(lab),
      number_(number),
      network_(network),
      greeting_(lab.scheduler, [this] {
          post(hello);
          greeting_.start(10s);
      }) {
    lab.taps[number] = [this](const Frame& frame) { hear(frame); };
}

void Peer::post(Packet::Body body) {
    const Octets payload =
        seal(Packet{id, area, std::move(body)}.serialise(), keys, cryptographic_sequence);
    for (Octets& packet :
         Datagram{source, destination, payload}.to_ip_packets(1500, ++identification_)) {
        lab_.transmit(number_, network_, std::move(packet));
    }
}

void Peer::send(Packet::Body body) {
    post(std::move(body));
    lab_.wait(10ms);
}

void Peer::greet() {
    send(hello);
    greeting_.start(10s);
}

void Peer::negotiate() {
    greet();
    Description claim = next({}, true);
    claim.init = true;
    send(claim);
}

Description Peer::next(std::vector<LsaHeader> headers, bool more) {
    return {1500, hello.options, false, more, true, ++sequence_, std::move(headers)};
}

void Peer::adjoin() {
    negotiate();
    do {
        send(next());
    } while (lab_.sent<Description>(1).back().more &&
             lab_.sent<Description>(1).back().sequence == sequence_);
}

void Peer::hear(const Frame& frame) {
    const bool is_for_it = frame.sender == 1 && frame.network == network_ &&
                           (frame.destination().is_multicast() || frame.destination() == source);
    if (const auto update = is_for_it && acknowledges ? frame.as<LsUpdate>() : std::nullopt) {
        LsAck ack;
        for (const LsUpdate::Item& item : update->lsas) {
            ack.headers.push_back(item.header);
        }
        post(ack);
    }
}

}  // namespace ramify::control::ospf
