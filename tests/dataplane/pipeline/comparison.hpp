#pragma once

#include <ranges>
#include <set>

#include "controlplane/sim/reference_forwarder.hpp"
#include "dataplane/pipeline/explain.hpp"
#include "tests/dataplane/pipeline/random_world.hpp"

namespace ramify::test {

inline std::string name_of(Verdict verdict) {
    return verdict ? std::string(text_of(*verdict).name) : "none";
}

/// The pipeline numbers outer headers as it likes.
inline Octets without_outer_number(Octets frame) {
    Datagram packet = datagram_in(frame);
    if (const auto kind = packet.tunnel_kind(); kind && kind != TunnelKind::source_route) {
        packet.identification = 0;
        std::ranges::copy(packet.serialise(), MutableBytes(frame).last(packet.length()).begin());
    }
    return frame;
}

/// A port's frames by tag. Their order matters within an interface only. Unicast frames are sorted,
/// because tunnels mix them with multicast, which is sent first. That also
/// overtakes what gateways make of unicast, which has a TTL of 1.
inline std::map<unsigned, std::vector<Octets>> by_tag(const std::vector<Octets>& frames) {
    constexpr unsigned last_hop = 0x200;
    constexpr unsigned unicast = 0x100;
    std::map<unsigned, std::vector<Octets>> sorted;
    for (const Octets& frame : frames) {
        const unsigned tag =
            (frame.at(12) == 0x81 ? frame[15] : 0) + (datagram_in(frame).ttl == 1 ? last_hop : 0);
        sorted[frame[0] == 1 ? tag : unicast].push_back(without_outer_number(frame));
    }
    std::ranges::sort(sorted[unicast]);
    return sorted;
}

/// For frames of any kind, whose order the tests of the bridge look at.
inline std::vector<Octets> in_any_order(std::vector<Octets> frames) {
    for (Octets& frame : frames) {
        const bool is_tagged = frame.at(12) == 0x81 && frame.size() >= 18;
        if (frame[12] != 0x81 || is_tagged) {
            if (Datagram::parse({frame.begin() + (is_tagged ? 18 : 14), frame.end()})) {
                frame = without_outer_number(frame);
            }
        }
    }
    std::ranges::sort(frames);
    return frames;
}

enum class Theme : std::uint8_t { multicast, reunite, bridge };

/// A rig and the reference forwarder, which get the same random changes and frames.
class Comparison : public Rig {
public:
    Comparison(unsigned seed, Theme theme)
        : Rig({.max_flows = 24, .max_mft_entries = 14, .miss_flows = 256, .punt_rate = 1'000'000}),
          theme_(theme),
          world_(seed) {
        for (std::size_t topic = 0; topic < punt_classes; ++topic) {
            exchange.want(static_cast<Topic>(topic), true);
        }
        for (const auto& [name, record] : tables.interfaces.records()) {
            model_.apply({Operation::put, record.entry});
        }
        model_.spread = [this](Address source, Address destination, std::size_t count) {
            return tables.unicast.spread(source, destination, count);
        };
        if (theme == Theme::bridge) {
            std::ranges::for_each(world_.start_bridging(), [&](const auto& each) { apply(each); });
        }
    }

    void change_the_world() {
        model_.now = std::chrono::duration_cast<std::chrono::nanoseconds>(now.time_since_epoch());
        writer.age_stations(now);
        // What workers remember of next hops shows only if it is not always upset by a link.
        const bool links_change =
            std::exchange(is_new_, false) || theme_ == Theme::multicast || world_.one_in(4);
        for (std::size_t i = 0; links_change && i < port_count; ++i) {
            const reference::Port port{
                mac_of_port(i), world_.pick<std::uint16_t>({9000, 9000, 1400}), !world_.one_in(12)};
            model_.set_port(ports[i].info().name, port);
            ports[i].set_link(port.up, port.mtu);
            ports[i].checks_headers = world_.one_in(2);
            if (!port.up) {
                writer.flush_stations(ports[i]);
            }
        }
        constexpr std::array changes{&RandomWorld::change, &RandomWorld::reunite_change,
                                     &RandomWorld::bridge_change};
        for (int left = theme_ == Theme::multicast ? 6 : world_.pick({0, 1, 1, 12}); left > 0;
             --left) {
            apply((world_.*changes.at(index_of(theme_)))());
        }
    }

    void compare_frames() {
        const std::size_t port = world_.one_in(2) ? 0 : world_.below(port_count);
        Counts expected = counters();
        std::map<std::string, std::vector<Octets>> copies;
        Punts punts;
        constexpr std::array frames{&RandomWorld::frames, &RandomWorld::reunite_frames,
                                    &RandomWorld::bridge_frames};
        for (const Octets& frame : (world_.*frames.at(index_of(theme_)))(port)) {
            const auto outcome =
                model_.receive(ports[port].info().name, frame, time_of_day.count());
            count(outcome, expected);
            for (const auto& copy : outcome.sent) {
                copies[copy.port].push_back(copy.frame);
            }
            if (outcome.punt) {
                punts[index_of(outcome.punt->kind)].push_back(outcome.punt->frame);
                if (outcome.punt->kind == PuntClass::reunite) {
                    seen.insert("message");
                }
            }
            if (outcome.port_punt) {
                punts[index_of(outcome.port_punt->kind)].push_back(outcome.port_punt->frame);
                seen.insert(fmt::format("punt {}", index_of(outcome.port_punt->kind)));
            }
            if (outcome.undeliverable) {
                punts[index_of(PuntClass::undeliverable)].push_back(*outcome.undeliverable);
            }
            ports[port].push(frame);
        }
        run();
        ASSERT_NO_FATAL_FAILURE(compare_punts(punts));
        advance(config.miss_hold);
        reports(topic_of(PuntClass::undeliverable));  // Those that waited for a neighbour.
        for (FakePort& each : ports) {
            const std::vector<Octets>& sent = last_sent[each.info().name] = each.take_sent();
            if (theme_ == Theme::bridge) {
                ASSERT_EQ(in_any_order(sent), in_any_order(copies[each.info().name]));
            } else {
                ASSERT_EQ(by_tag(sent), by_tag(copies[each.info().name]));
            }
        }
        std::erase_if(expected, [](const auto& counter) { return counter.second == 0; });
        ASSERT_THAT(counters(), testing::ContainerEq(expected));
    }

    void compare_explanation() {
        const Datagram packet = world_.clean_datagram();
        const auto& records = tables.interfaces.records();
        if (records.empty()) {
            return;
        }
        const auto& [name, record] =
            *std::next(records.begin(), static_cast<int>(world_.below(records.size())));
        if (record.state->is_tunnel()) {
            return;
        }
        // `explain` takes the packet to come from the station that its route names.
        Octets frame = frame_of(packet, record.state->vlan);
        if (const Action action =
                tables.mroutes.match(FlowKey({packet.source, Group(packet.destination)}))) {
            std::ranges::copy(tables.mroutes.station(action).value_or(MacAddress()).bytes,
                              &frame[6]);
        }
        model_.now.reset();  // `explain` takes no tokens, and does not look at them.
        const auto outcome = model_.receive(record.state->port->info().name, frame);
        const auto answer = explain(tables, {{packet.source, Group(packet.destination)},
                                             name,
                                             packet.ttl,
                                             static_cast<std::uint16_t>(packet.length()),
                                             packet.flags != 0});
        Counts explained;
        if (answer->drop) {
            explained[name + " " + name_of(answer->drop)] = 1;
        }
        for (const auto& copy : answer->copies) {
            explained[copy.interface + " " + name_of(copy.drop)] = copy.drop ? 1 : copy.packets;
        }
        ASSERT_EQ(explained, fates_in(outcome));
    }

    void compare_bridged_explanation() {
        const auto& bridge_ports = tables.bridges.ports();
        if (bridge_ports.empty()) {
            return;
        }
        const Datagram packet = world_.clean_datagram();
        const auto& [name, port] =
            *std::next(bridge_ports.begin(), static_cast<int>(world_.below(bridge_ports.size())));
        const Octets frame =
            port.place.vlan != 0 ? frame_of(packet, port.place.vlan) : frame_of(packet);
        const auto outcome =
            reference::Forwarder(model_).receive(port.place.port->info().name, frame);
        const auto answer = explain(tables, {{packet.source, Group(packet.destination)},
                                             name,
                                             packet.ttl,
                                             static_cast<std::uint16_t>(packet.length())});
        std::set<std::string> reached;
        for (const auto& copy : outcome.sent) {
            if (load<MacAddress>(&copy.frame[6]) == mac_of_port(99)) {
                reached.insert(copy.interface);
            }
        }
        std::set<std::string> explained;
        for (const auto& copy : answer->bridged) {
            if (!copy.drop) {
                explained.insert(copy.interface);
            }
        }
        ASSERT_EQ(explained, reached);
        ASSERT_EQ(answer->input, outcome.input);
    }

    RandomWorld& world() { return world_; }

    std::set<std::string> seen;  ///< The reasons that came up, and the tunnels that were used.
    std::map<std::string, std::vector<Octets>> last_sent;  ///< By port, in `compare_frames`.

private:
    using Punts = std::array<std::vector<Octets>, punt_classes>;

    void apply(const Change& change) {
        if (writer.write({.changes = {change}}, now)->applied == 1) {
            model_.apply(change);
        }
    }

    void compare_punts(Punts& expected) {
        for (std::size_t kind = 0; kind < punt_classes; ++kind) {
            std::vector<Octets> punted = frames_of(reports(static_cast<Topic>(kind)));
            // Subnet broadcasts are found last, and packets that have an MFT entry go first.
            if (kind == index_of(PuntClass::local) ||
                (theme_ != Theme::multicast && kind != index_of(PuntClass::reunite))) {
                std::ranges::sort(punted);
                std::ranges::sort(expected[kind]);
            }
            ASSERT_EQ(punted, expected[kind]) << "in class " << kind;
        }
    }

    /// By output, as `explain` tells them: a tunnel answers for what befalls its carrier.
    Counts fates_in(const reference::Outcome& outcome) const {
        Counts fates;
        for (const auto& drop : outcome.drops) {
            if (drop.reason != DropReason::no_neighbor) {
                ++fates[drop.interface + " " + name_of(drop.reason)];
            }
        }
        std::set<Address> reached;
        for (const auto& copy : outcome.sent) {
            if (const Address to = datagram_in(copy.frame).destination; to.is_multicast()) {
                ++fates[copy.interface + " none"];
            } else {
                reached.insert(to);
            }
        }
        for (const auto& [tunnel, length] : outcome.entered) {
            if (reached.contains(tables.interfaces.find(tunnel)->state->tunnel.remote)) {
                ++fates[tunnel + " none"];
            } else {
                fates[tunnel + " no_neighbor"] = 1;
            }
        }
        return fates;
    }

    static std::vector<Octets> frames_of(const std::vector<Report>& all) {
        const auto frames = all | std::views::transform(&Report::frame);
        return {frames.begin(), frames.end()};
    }

    Counts counters() const {
        Counts counts = drops();
        for (const auto& [name, record] : tables.interfaces.records()) {
            // The reference has no queue to fill.
            counts[name + " no_neighbor"] +=
                std::exchange(counts[name + " neighbor_queue_full"], 0);
            counts[name + " unlearned"] = tables.counters.unlearned(record.state->id);
            counts[name + " received"] = tables.counters.received(record.state->id).packets;
            counts[name + " sent"] = tables.counters.sent(record.state->id).packets;
            counts[name + " sent bytes"] = tables.counters.sent(record.state->id).bytes;
        }
        for (std::size_t index = 0; index < tables.mroutes.id_end(); ++index) {
            if (const auto id = static_cast<RouteId>(index); tables.mroutes.record(id).live) {
                const std::string name = tables.mroutes.record(id).key.to_string();
                counts[name + " packets"] = tables.counters.route(id).packets;
                counts[name + " bytes"] = tables.counters.route(id).bytes;
                counts[name + " wrong"] = tables.counters.wrong_input(id);
                counts[name + " policed"] = tables.counters.policed(id);
            }
        }
        for (const MftTable::Record& record : tables.mft.records()) {
            if (record.row != nullptr) {
                const std::string name = record.row->key().to_string();
                const MftCounts all = tables.counters.mft(record.row->id);
                counts[name + " packets"] = all.traffic.packets;
                counts[name + " bytes"] = all.traffic.bytes;
                counts[name + " wrong"] = all.wrong_input;
                counts[name + " fragments"] = all.fragments;
            }
        }
        std::erase_if(counts, [](const auto& counter) { return counter.second == 0; });
        return counts;
    }

    void count_arrival(const reference::Outcome& outcome, Counts& counts) {
        counts[outcome.input + " received"] += outcome.input.empty() ? 0 : 1;
        counts[outcome.carrier + " received"] += outcome.carrier.empty() ? 0 : 1;
        if (outcome.raised) {
            ++counts[outcome.bridge_port + " received"];
            seen.insert(outcome.accepted ? "raised and routed" : "raised");
        }
        if (outcome.unlearned) {
            ++counts[tables.bridges.ports().at(outcome.bridge_port).bridge + " unlearned"];
            seen.insert("unlearned");
        }
    }

    void count(const reference::Outcome& outcome, Counts& counts) {
        count_arrival(outcome, counts);
        for (const auto& [tunnel, length] : outcome.entered) {
            ++counts[tunnel + " sent"];
            counts[tunnel + " sent bytes"] += length;
            seen.insert("into " + tunnel);
        }
        if (!outcome.carrier.empty() && !outcome.sent.empty()) {
            seen.insert("out of " + outcome.input);
        }
        for (const auto& drop : outcome.drops) {
            ++counts[drop.interface + " " + name_of(drop.reason)];
            seen.insert(name_of(drop.reason));
        }
        for (const auto& copy : outcome.sent) {
            ++counts[copy.interface + " sent"];
            counts[copy.interface + " sent bytes"] +=
                copy.frame.size() -
                tables.interfaces.find(copy.interface)->state->link_header_size();
        }
        if (outcome.route) {
            const std::string name = outcome.route->to_string();
            ++counts[name + (outcome.accepted ? " packets" : " wrong")];
            counts[name + " bytes"] += outcome.accepted ? outcome.length : 0;
            counts[name + " policed"] += outcome.policed ? 1 : 0;
        }
        if (!outcome.drops.empty() && outcome.drops.front().reason == DropReason::no_route &&
            tables.mroutes.match(FlowKey(outcome.flow))) {
            seen.insert("outside the set");
        }
        if (outcome.mft) {
            const std::string name = outcome.mft->to_string();
            const std::string otherwise = outcome.fragment ? " fragments" : " wrong";
            ++counts[name + (outcome.copied ? " packets" : otherwise)];
            counts[name + " bytes"] += outcome.length;
            seen.insert(outcome.copied ? "copied" : "MFT" + otherwise);
        }
    }

    Theme theme_;
    bool is_new_ = true;
    RandomWorld world_;
    reference::Forwarder model_;
};

}  // namespace ramify::test
