// The input goes to OSPF's parsers. Then it is a script for a border router with three neighbours:
// their packets, link changes, members and the passing of time. Whatever it does must stay valid.
#include <numeric>

#include "controlplane/ospf/authentication.hpp"
#include "controlplane/ospf/datagram.hpp"
#include "controlplane/ospf/grace.hpp"
#include "controlplane/ospf/router.hpp"
#include "tests/fuzz/target.hpp"

namespace ramify::fuzzing {
namespace {

using namespace control;
using namespace control::ospf;
using namespace std::chrono_literals;

constexpr unsigned self = 2;
constexpr std::uint32_t most_lsas = 24;

Address station(unsigned link, unsigned router) {
    return Address(0x0a00'0000 | link << 8U | router);
}

/// Gives any octets the length and the checksum of an LSA.
Octets repair_lsa(Octets octets) {
    octets.resize(std::max(octets.size() / 4 * 4, lsa_header_size));
    ByteWriter(MutableBytes(octets).subspan(16)).u16(0).u16(octets.size());
    unsigned plain = 0;
    unsigned weighted = 0;
    for (const std::uint8_t octet : Bytes(octets).subspan(2)) {
        plain = (plain + octet) % 255;
        weighted = (weighted + plain) % 255;
    }
    const unsigned first = (((octets.size() - 17) * plain) + 255 - weighted) % 255;
    octets[16] = first;
    octets[17] = 255 - ((plain + first) % 255);
    return octets;
}

/// Gives any octets the header of a packet, whose type may be unknown.
Octets repair_packet(unsigned type, RouterId sender, AreaId area, Bytes body) {
    Octets packet = Packet{sender, area, LsAck()}.serialise();
    packet.insert(packet.end(), body.begin(), body.end());
    ByteWriter(MutableBytes(packet).subspan(1)).u8(type % 6).u16(packet.size());
    return packet;
}

void check_packet(Bytes octets) {
    if (const auto packet = Packet::parse(octets)) {
        const Octets again = packet->serialise();
        require(Packet::parse(again) == packet);
    }
    const std::array keys{OspfKey{0, OspfAlgorithm::md5, "secret"}};
    require(!verify(octets, keys));
}

void check_lsa(Bytes octets) {
    const auto lsa = Lsa::parse(octets);
    require(lsa.has_value() == parse_shared(octets).has_value());
    require(!lsa || Lsa::parse(Lsa::make(lsa->header, lsa->body).octets).value().body == lsa->body);
}

void check_parsers(Bytes input) {
    check_packet(input);
    check_lsa(input);
    if (const auto grace = Grace::parse({{input.begin(), input.end()}})) {
        require(Grace::parse(grace->serialise()) == grace);
    }
    ByteReader reader(input);
    const std::uint8_t type = reader.u8();
    check_packet(repair_packet(type, {1}, {}, reader.rest()));

    const Address id(0xef00'0001);  // It suits every type.
    OctetWriter writer;
    write_lsa_header(writer, {.key = {LsaType{type}, id, {id.bits()}}});
    check_lsa(repair_lsa(std::move(writer.bytes(reader.rest())).take()));
}

/// Well formed, and about a few routers and networks, which random octets would seldom be.
Lsa small_lsa(ByteReader& script) {
    const unsigned kind = script.u8();
    const unsigned name = script.u8();
    const unsigned value = script.u8();
    const RouterId advertiser{1 + (name & 3U)};
    const auto some_router = [](unsigned bits) { return Address(1 + (bits & 3U)); };
    const auto some_network = [](unsigned bits) {
        return station(bits >> 2U & 3U, 1 + (bits & 3U));
    };
    constexpr std::array<std::uint16_t, 4> ages{0, 1000, 3590, 3600};
    constexpr std::array sequences{reserved_sequence + 1, 1, max_sequence - 1, max_sequence};
    LsaHeader header{{static_cast<LsaType>(1 + (kind % 6)), some_network(name >> 2U), advertiser},
                     ages.at(kind >> 6U),
                     option::external,
                     sequences.at(name >> 6U)};
    const Prefix network(header.key.id, (value & 1U) != 0 ? 16 : 24);
    const std::uint32_t metric = value == 255 ? ls_infinity : value >> 5U;
    if (kind % 7 == 0) {
        header.key = Grace::key_of(advertiser);
        header.key.type = static_cast<LsaType>(9 + ((value & 3U) % 3));
        return Lsa::make(header, Grace{std::chrono::seconds(value * 8)}.serialise());
    }
    switch (header.key.type) {
        case LsaType::router: {
            header.key.id = Address(advertiser.bits);
            RouterLsa router{(value & 1U) == 0, (value & 2U) == 0, (value & 4U) != 0};
            for (const unsigned link : script.take(value >> 5U)) {
                const auto type = static_cast<RouterLink::Type>(1 + (link >> 6U));
                const bool is_stub = type == RouterLink::Type::stub;
                const bool is_network = is_stub || type == RouterLink::Type::transit;
                router.links.push_back({type, is_network ? some_network(link) : some_router(link),
                                        is_stub ? mask_of(network) : station(0, advertiser.bits),
                                        static_cast<std::uint16_t>(link >> 4U & 3U)});
            }
            return Lsa::make(header, router);
        }
        case LsaType::network:
            return Lsa::make(header,
                             NetworkLsa{network, {advertiser, {self}, {1 + (value >> 6U)}}});
        case LsaType::asbr_summary:
            header.key.id = some_router(value);
            [[fallthrough]];
        case LsaType::summary:
            return Lsa::make(header, SummaryLsa{network, metric});
        case LsaType::external:
            return Lsa::make(header,
                             ExternalLsa{network, (kind & 8U) != 0, metric,
                                         (kind & 16U) != 0 ? some_network(value) : Address()});
        default:
            header.key.id = Address(0xef00'0000 + (value & 3U));
            return Lsa::make(header, GroupLsa{{{Vertex::Type::router, some_router(name)}}});
    }
}

/// Link 0 is a LAN in the backbone, link 1 a line in area 1, and link 2 a line in a stub area.
ControlConfig configuration() {
    ControlConfig config{.log_level = log::Level::error};
    config.defaults.protocol = ProtocolKind::mospf;
    config.defaults.ospf.hello_interval = 1000s;  // So that hours pass cheaply.
    config.defaults.ospf.dead_interval = 4000s;
    config.defaults.ospf.retransmit_interval = 200s;
    for (unsigned link = 0; link < 3; ++link) {
        OspfInterfaceSettings& ospf =
            (config.interfaces[std::to_string(link)] = config.defaults).ospf;
        ospf.area = {link};
        ospf.network = link == 0 ? OspfNetwork::broadcast : OspfNetwork::point_to_point;
    }
    config.ospf.router_id = RouterId{self};
    config.ospf.max_lsas = most_lsas;
    config.ospf.grace_period = 5s;
    config.ospf.areas = {{.id = {1}, .ranges = {{Prefix(station(2, 0), 23)}}},
                         {.id = {2}, .stub = true}};
    config.ospf.externals = {{Prefix(station(9, 0), 24)}};
    return config;
}

class Stage final : public Platform {
public:
    explicit Stage(bool has_restarted) {
        if (has_restarted) {
            core_.recovery.begin();
        }
        for (unsigned link = 0; link < 3; ++link) {
            set_link(link, self, true);
        }
        pass(has_restarted ? 1310ms : 0ms);
        for (unsigned link = 0; link < 3; ++link) {
            adjoin(link, link == 1 ? 1 : 3);
        }
        require(std::ranges::count(router_.neighbors(), NeighborState::full,
                                   &NeighborStatus::state) == 3);
    }

    void step(ByteReader& script) {
        const unsigned action = script.u8() % 14;
        const unsigned choice = script.u8();
        const unsigned link = (choice & 3U) % 3;
        const unsigned peer = (link == 1) != ((choice & 4U) != 0) ? 1 : 3;
        const unsigned value = choice >> 3U;
        if (action < 7) {
            hear(link, peer, action, value, script);
        } else if (action == 7) {
            const Octets payload = repair_packet(value, {peer}, {link}, script.take(script.u8()));
            receive(link, peer, payload, value < 16 ? 1500 : 68, script.u8());
        } else if (action == 8) {
            adjoin(link, peer);
        } else if (action == 9) {
            value == 0 ? core_.links.remove(std::to_string(link))
                       : set_link(link, value > 28 ? 4 : self, value > 4);
        } else if (action == 10) {
            router_.advertise_group(
                {link}, Group(Address(0xef00'0000 + (value & 3U))),
                std::vector(value >> 4U, Vertex{Vertex::Type::router, Address(self)}));
        } else {
            pass(std::chrono::milliseconds(value * value * value * (action == 11 ? 64 : 1)));
        }
        pass(0s);
        require(router_.database_size() <= most_lsas + 7);  // Its own topology and grace have room.
        require(router_.restart().helping ==
                static_cast<std::size_t>(std::ranges::count_if(
                    router_.neighbors(),
                    [](const NeighborStatus& each) { return each.grace.has_value(); })));
    }

    void finish() {
        pass(2s);
        require(router_.database({}, SIZE_MAX).size() <= router_.database_size());
    }

    void send(const std::string& interface, Octets packet) override {
        const Bytes payload = Ipv4Packet::parse(packet).value().payload;
        require(verify(payload, {}).has_value());
        const Packet sent = Packet::parse(payload).value();
        if (const auto* description = std::get_if<Description>(&sent.body)) {
            sequences_.at(std::stoul(interface)) = description->sequence;
        } else if (const auto* update = std::get_if<LsUpdate>(&sent.body)) {
            for (const LsUpdate::Item& item : update->lsas) {
                require(Lsa::parse(item.octets).has_value());
                require(item.header.key.type != LsaType::external || interface != "2");
                unacknowledged_.at(std::stoul(interface)).headers.push_back(item.header);
            }
        }
    }
    void install(Operation operation, const UnicastRoute& route) override {
        if (operation == Operation::erase) {
            require(installed_.erase(route.prefix) == 1);
            return;
        }
        installed_.insert(route.prefix);
        require(std::ranges::all_of(route.next_hops, [](const NextHop& hop) {
            return hop.gateway && hop.gateway->is_host();
        }));
        require(validate(route).has_value());
    }
    void write(Update /*update*/) override {}
    void read_counts(Flow /*flow*/, const std::string& /*input*/, const std::string& /*output*/,
                     std::function<void(TrafficCounts)> /*done*/) override {}
    std::chrono::system_clock::time_point wall_time() const override { return {}; }
    void log(log::Level /*level*/, std::string_view /*message*/) override {}

private:
    static std::uint8_t options_on(unsigned link) {
        return option::multicast | (link == 2 ? 0 : option::external);
    }

    /// With 0, the sender is the designated router and lists the router.
    static Hello hello(unsigned link, unsigned peer, unsigned value) {
        return {.mask = Address(0xffff'ff00),
                .hello_interval = 1000,
                .options = options_on(link),
                .priority = static_cast<std::uint8_t>(value < 24 ? 1 : 0),
                .dead_interval = 4000,
                .dr = station(link, peer ^ (value & 3U)),
                .backup = (value & 4U) != 0 ? station(link, peer) : Address(),
                .neighbors = {{value < 28 ? self : 9}}};
    }

    Description description(unsigned link, unsigned peer) const {
        return {.options = static_cast<std::uint8_t>(options_on(link) | option::opaque),
                .master = peer > self,
                .sequence = sequences_.at(link) + (peer > self ? 1 : 0)};
    }

    void hear(unsigned link, unsigned peer, unsigned action, unsigned value, ByteReader& script) {
        if (action == 0) {
            receive(link, peer, hello(link, peer, value));
        } else if (action == 1) {
            Description next = description(link, peer);
            next.more = (value & 1U) != 0;
            next.init = value > 28;
            next.headers = {small_lsa(script).header};
            receive(link, peer, next);
        } else if (action == 2) {
            receive(link, peer, LsRequest{{small_lsa(script).header.key}});
        } else if (action == 3) {
            receive(link, peer, std::exchange(unacknowledged_.at(link), {}));
        } else {
            Octets lsa = small_lsa(script).octets;
            if (action == 4) {
                const Bytes raw = script.take(script.u8());
                lsa.resize(std::min<std::size_t>(lsa.size(), value));
                lsa.insert(lsa.end(), raw.begin(), raw.end());
                lsa = repair_lsa(std::move(lsa));
            }
            ByteReader reader(lsa);
            receive(link, peer, LsUpdate{{{read_lsa_header(reader), lsa}}});
        }
    }

    void adjoin(unsigned link, unsigned peer) {
        receive(link, peer, hello(link, peer, 0));
        Description first = description(link, peer);
        first.init = first.more = first.master;
        receive(link, peer, first);
        receive(link, peer, description(link, peer));
    }

    void receive(unsigned link, unsigned peer, Packet::Body body) {
        receive(link, peer, Packet{{peer}, {link}, std::move(body)}.serialise(), 0xffff, 0);
    }

    /// The bits of `lost` say which fragments do not arrive.
    void receive(unsigned link, unsigned peer, Octets payload, std::size_t mtu, unsigned lost) {
        const Link* found = core_.links.find(std::to_string(link));
        const Octets sealed = seal(std::move(payload), {}, 0);
        for (const Octets& packet :
             Datagram{station(link, peer), all_spf_routers, sealed}.to_ip_packets(mtu, 1)) {
            if (found != nullptr && (std::exchange(lost, lost >> 1U) & 1U) == 0) {
                router_.receive(*found, packet);
            }
        }
        pass(2ms);
    }

    void set_link(unsigned link, unsigned host, bool up) {
        const std::string name = std::to_string(link);
        core_.links.set({.name = name,
                         .link = PortLink{name},
                         .addresses = {{station(link, host), 24}},
                         .mtu = 1500},
                        up);
    }

    void pass(Duration time) { scheduler_.advance_to(scheduler_.now() + time); }

    std::array<std::uint32_t, 3> sequences_{};  ///< Of the last description on each link.
    std::array<LsAck, 3> unacknowledged_;
    std::set<Prefix> installed_;
    const ControlConfig config_ = configuration();
    Scheduler scheduler_;
    Core core_{config_, scheduler_, *this, 1};
    Router router_{core_};
};

}  // namespace

void run(Bytes input) {
    check_parsers(input);
    // A router costs many times what the parsers do, so one input in sixteen gets one.
    if (std::accumulate(input.begin(), input.end(), 0U) % 16 != 0) {
        return;
    }
    Stage stage(input.size() % 2 != 0);
    for (ByteReader script(input); !script.rest().empty();) {
        stage.step(script);
    }
    stage.finish();
}

}  // namespace ramify::fuzzing
