#include "controlplane/sim/reunite/testbed.hpp"

#include "common/reunite_wire.hpp"
#include "controlplane/reunite/datagram.hpp"
#include "controlplane/reunite/router.hpp"

namespace ramify::sim::reunite {
namespace {

/// A port says whose it is: each root and each member has the next one.
constexpr std::uint16_t first_root_port = 5000;
constexpr std::uint16_t first_member_port = 40'000;

protocol::Send sender_on(Station& station) {
    return [&station](Endpoint source, Endpoint destination, const protocol::Packet& packet) {
        station.send(protocol::Datagram{source, destination, packet.serialise()}.to_ip_packet());
    };
}

protocol::Root::Driver driver_on(Station& station) {
    return {sender_on(station), [&station](Address receiver) {
                return station.way_to(receiver).value_or(Way()).gateway.value_or(receiver);
            }};
}

bool is_owed(const std::vector<Stay>& stays, std::uint32_t serial, control::Time sent) {
    return std::ranges::any_of(stays, [&](const Stay& stay) {
        return stay.first && *stay.first <= serial && (!stay.left || sent < *stay.left);
    });
}

}  // namespace

RouterSetup router_setup(ReuniteVariant variant, bool aware) {
    RouterSetup setup{.reunite = aware};
    setup.config.defaults.igmp.enabled = false;
    setup.config.reunite.variant = variant;
    return setup;
}

std::string TableRow::to_string() const {
    std::string text = fmt::format("{} {}", node, table());
    if (freshness != protocol::Freshness::fresh) {
        text += fmt::format(" <{}, {}>", anchor,
                            protocol::freshness_names.at(std::to_underlying(freshness)));
    } else if (!anchor.empty()) {
        text += fmt::format(" <{}>", anchor);
    }
    for (const auto& [name, alive] : receivers) {
        text += fmt::format(" {}{}", name, alive ? "" : "(not alive)");
    }
    return text;
}

Testbed::Source::Source(Testbed& testbed, GroupIndex group, Station& host,
                        protocol::RootSettings settings)
    : station(host),
      own{host.address(), std::uint16_t(first_root_port + group)},
      root(std::move(settings), testbed.network_.scheduler, driver_on(host)),
      sending(testbed.network_.scheduler, [&testbed, group] { testbed.emit(group); }) {}

Testbed::Testbed(Network& network) : network_(network), agenda_(network.scheduler) {
    for (const Link& link : network.world().topology.links) {
        flight_time_ = std::max(flight_time_, link.latency * (protocol::Datagram::default_ttl + 1));
    }
    network.watch = [this](const FrameView& frame, Content content) {
        if (content == Content::reunite && (overhear || network_.trace)) {
            watch(frame);
        }
    };
}

Testbed::~Testbed() {
    network_.watch = nullptr;
    for (const Source& source : sources_) {
        source.station.receive = nullptr;
    }
    for (const Member& member : members_) {
        member.station.receive = nullptr;
    }
}

GroupIndex Testbed::add_group(Station& station, protocol::RootSettings settings) {
    listen(station);
    sources_.emplace_back(*this, sources_.size(), station, std::move(settings));
    return sources_.size() - 1;
}

MemberIndex Testbed::add_member(Station& station, GroupIndex group) {
    listen(station);
    const MemberIndex index = members_.size();
    const auto earlier = std::ranges::count_if(
        members_, [&](const Member& member) { return &member.station == &station; });
    members_.push_back(
        {.name = earlier == 0 ? station.name() : fmt::format("{}.{}", station.name(), earlier + 1),
         .station = station,
         .own = {station.address(), std::uint16_t(first_member_port + index)},
         .group = group});
    sources_.at(group).members.push_back(index);
    return index;
}

void Testbed::listen(Station& station) {
    station.receive = [this](Bytes ip_packet) { receive(ip_packet); };
}

void Testbed::set_joined(MemberIndex index, bool joined, Duration grace) {
    if (joined == is_joined(index)) {
        return;
    }
    Member& member = members_[index];
    const Endpoint root = sources_[member.group].own;
    network_.note([&] {
        return fmt::format("* {} ({}) {} {}", member.name, member.own, joined ? "joins" : "leaves",
                           name_of(root));
    });
    if (joined) {
        member.stays.push_back({network_.scheduler.now(), grace});
        member.receiver = std::make_unique<protocol::Receiver>(root, member.own, network_.scheduler,
                                                               network_.random.number(),
                                                               sender_on(member.station));
    } else {
        member.stays.back().left = network_.scheduler.now();
        member.receiver.reset();
    }
}

bool Testbed::is_in_reach(MemberIndex index) const {
    const Station& member = members_.at(index).station;
    const Station& root = sources_[members_[index].group].station;
    return network_.world().carries(link_of(member.address())) && member.way_to(root.address()) &&
           root.way_to(member.address());
}

void Testbed::receive(Bytes ip_packet) {
    const auto datagram = protocol::Datagram::parse(ip_packet);
    if (!datagram) {
        return;
    }
    const Endpoint to = datagram->destination;
    const GroupIndex group = to.port - first_root_port;
    const MemberIndex member = to.port - first_member_port;
    if (group < sources_.size() && sources_[group].own == to) {
        sources_[group].root.receive(datagram->source, to, datagram->payload);
    } else if (member >= members_.size() || members_[member].own != to) {
        return;
    } else if (!reunite_wire::is_message(datagram->payload)) {
        count_arrival(member, ByteReader(datagram->payload).u32());
    } else if (const auto packet = protocol::Packet::parse(datagram->payload);
               packet && is_joined(member)) {
        members_[member].receiver->receive(*packet);
    }
}

void Testbed::count_arrival(MemberIndex index, std::uint32_t serial) {
    Member& member = members_[index];
    std::vector<Fate::Delivery>& deliveries = in_flight_.at(serial).deliveries;
    const auto delivery = std::ranges::find(deliveries, index, &Fate::Delivery::member);
    if (delivery == deliveries.end()) {
        return;
    }
    ++delivery->copies;
    Stay& stay = member.stays.back();
    const Duration wait = network_.scheduler.now() - stay.joined;
    if (!stay.left && !stay.first && wait >= stay.grace) {
        stay.first = serial;
        stay.wait = wait;
    }
}

void Testbed::send_every(Duration interval, Duration spread) {
    interval_ = interval;
    for (Source& source : sources_) {
        source.sending.start(network_.random.time(spread));
    }
}

void Testbed::drain() {
    for (Source& source : sources_) {
        source.sending.stop();
    }
    run_for(flight_time_);
}

void Testbed::emit(GroupIndex group) {
    Source& source = sources_[group];
    source.sending.start(interval_);
    const std::uint32_t serial = network_.follow();
    Fate& fate = in_flight_[serial] = {.group = group, .sent = network_.scheduler.now()};
    for (const MemberIndex member : source.members) {
        fate.deliveries.push_back({member});
    }
    const Octets payload = std::move(control::OctetWriter().u32(serial)).take();
    for (const protocol::Root::Target& target : source.root.targets()) {
        source.station.send(
            protocol::Datagram{target.root, target.receiver, payload}.to_ip_packet());
    }
    agenda_.post(flight_time_, [this, serial] { conclude(serial); });
}

void Testbed::conclude(std::uint32_t serial) {
    Fate fate = std::move(in_flight_.extract(serial).mapped());
    for (const Hop& hop : network_.collect(serial).hops) {
        if (!network_.world().topology.links[hop.link].is_lan) {
            ++fate.copies[{hop.link, hop.router}];
        }
    }
    for (Fate::Delivery& delivery : fate.deliveries) {
        delivery.owed = is_owed(members_[delivery.member].stays, serial, fate.sent);
    }
    if (judge) {
        judge(fate);
    }
}

void Testbed::run_for(Duration time) {
    control::Scheduler& scheduler = network_.scheduler;
    const control::Time end = scheduler.now() + time;
    while (network_.trace && scheduler.now() < end) {
        scheduler.advance_to(std::min(scheduler.next_deadline().value_or(end), end));
        trace_tables();
    }
    scheduler.advance_to(end);
}

void Testbed::trace_tables() {
    const std::vector<TableRow> before = std::exchange(traced_, tables());
    const auto tell = [&](char sign, const auto& rows, const auto& others) {
        for (const TableRow& row : rows) {
            if (std::ranges::count(others, row) == 0) {
                network_.note([&] { return fmt::format("{} {}: {}", sign, row.root, row); });
            }
        }
    };
    tell('-', before, traced_);
    tell('+', traced_, before);
}

std::vector<TableRow> Testbed::tables() const {
    std::vector<TableRow> rows;
    for (const Source& source : sources_) {
        TableRow row{source.station.name(), source.station.name()};
        for (const protocol::Root::Target& target : source.root.targets()) {
            row.receivers.push_back({name_of(target.receiver), target.alive});
        }
        if (!row.receivers.empty()) {
            rows.push_back(std::move(row));
        }
    }
    const std::vector<std::string>& names = network_.world().topology.routers;
    for (RouterIndex index = 0; index < names.size(); ++index) {
        Router* router = network_.router(index);
        if (router == nullptr) {
            continue;
        }
        for (const protocol::GroupStatus& group : router->node().reunite().groups({}, SIZE_MAX)) {
            rows.push_back(
                {names[index], name_of(group.root), name_of(group.anchor), group.freshness});
            for (const protocol::ReceiverStatus& receiver : group.receivers) {
                rows.back().receivers.push_back({name_of(receiver.endpoint), receiver.alive});
            }
        }
    }
    return rows;
}

void Testbed::watch(const FrameView& frame) const {
    const protocol::Datagram datagram = protocol::Datagram::parse(frame.packet()).value();
    const protocol::Packet packet = protocol::Packet::parse(datagram.payload).value();
    const Overheard message{network_.name_of(frame.sender()), network_.name_of(frame.next_hop()),
                            protocol::type_names.at(packet.body.index()),
                            describe(datagram.source, datagram.destination, packet)};
    network_.note([&] {
        return fmt::format("  {}: {} > {}: {}", name_of(packet.root), message.from, message.to,
                           message.text);
    });
    if (overhear) {
        overhear(message);
    }
}

std::string Testbed::name_of(Endpoint endpoint) const {
    const MemberIndex member = endpoint.port - first_member_port;
    return member < members_.size() ? name_of(member) : network_.name_of(endpoint.address);
}

std::string Testbed::describe(const Fate& fate, const Fate::Delivery& delivery) const {
    return fmt::format("{} gets {} copies of the packet that {} sent at {:.4f} s",
                       name_of(delivery.member), delivery.copies,
                       sources_[fate.group].station.name(),
                       std::chrono::duration<double>(fate.sent.time_since_epoch()).count());
}

std::string Testbed::describe(Endpoint source, Endpoint destination,
                              const protocol::Packet& packet) const {
    const std::string to = name_of(destination);
    const auto place = [&](const protocol::Offer& offer) {
        return name_of(offer.node == Endpoint() ? packet.root : offer.node);
    };
    return std::visit(
        Overloaded{
            [&](const protocol::Join& join) {
                return fmt::format("JOIN of {}{}", name_of(source),
                                   join.answer ? " with a cookie" : "");
            },
            [&](const protocol::Tree& tree) {
                return fmt::format("{}TREE to {}", tree.stale ? "stale " : "", to);
            },
            [&](const protocol::Branch& branch) {
                return fmt::format("BRANCH for {} to {}", name_of(branch.receiver), to);
            },
            [&](const protocol::ForcedJoin& forced) {
                return fmt::format("FORCED_JOIN for {} at {}", name_of(forced.branch.receiver),
                                   place(forced.branch.offer));
            },
            [&](const auto&) {
                return fmt::format("{} to {}", protocol::type_names.at(packet.body.index()), to);
            },
        },
        packet.body);
}

}  // namespace ramify::sim::reunite
