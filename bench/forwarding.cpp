// One worker's pipeline between ideal ports. docs/performance.md has the method and the figures.
#include <deque>
#include <iostream>

#include <benchmark/benchmark.h>

#include "bench/mft_load.hpp"
#include "dataplane/pipeline/pipeline.hpp"
#include "dataplane/tables/writer.hpp"
#include "drivers/eal.hpp"

namespace ramify::bench {
namespace {

enum class Match : std::uint8_t {
    source_and_group,
    group,
    group_prefix,
    unicast,
    mft,
    station,
    member
};
enum class Tunnel : std::uint8_t { none, input, outputs };

struct Case {
    const char* name;
    std::uint32_t flows = 1000;
    std::size_t frame_bytes = 64;
    std::size_t outputs = 4;
    Match match = Match::source_and_group;
    std::size_t output_sets = 1;  ///< How many different ones the routes have.
    bool vlans = false;           ///< The input and the outputs are VLANs, on two ports.
    bool rate_limited = false;
    bool policed = false;  ///< Each route has a policer, which all its packets pass.
    bool half_unknown = false;
    Tunnel tunnel = Tunnel::none;
    TunnelKind kind = TunnelKind::ipip;
    std::size_t receivers = 3;           ///< Of an MFT entry, besides its destination.
    std::uint32_t idle_mft_entries = 0;  ///< No packet matches these.
    bool route_changes = false;          ///< A unicast route comes or goes after every 100 bursts.

    bool is_bridged() const { return match == Match::station || match == Match::member; }
    std::size_t copies() const { return match == Match::mft ? receivers + 1 : outputs; }
};

const auto cases = std::to_array<Case>({
    {.name = "1 output", .outputs = 1},
    {.name = "4 outputs"},
    {.name = "16 outputs", .outputs = 16},
    {.name = "4 outputs, a million flows", .flows = 1'000'000},
    {.name = "4 outputs, 1362 bytes", .frame_bytes = 1362},
    {.name = "16 outputs, 1362 bytes", .frame_bytes = 1362, .outputs = 16},
    {.name = "4 outputs, 8 different sets", .output_sets = 8},
    {.name = "4 outputs, (*,G) with RPF table", .match = Match::group},
    {.name = "4 outputs, group prefix", .match = Match::group_prefix},
    {.name = "4 outputs with rate limits", .rate_limited = true},
    {.name = "4 outputs, policed routes", .policed = true},
    {.name = "4 outputs, half the flows unknown", .half_unknown = true},
    {.name = "4 VLANs", .vlans = true},
    {.name = "500 VLANs, 1362 bytes", .frame_bytes = 1362, .outputs = 500, .vlans = true},
    {.name = "unicast, 1000 routes", .outputs = 1, .match = Match::unicast},
    {.name = "unicast, 1000 routes, beside 1000 MFT entries",
     .outputs = 1,
     .match = Match::unicast,
     .idle_mft_entries = 1000},
    {.name = "unicast, 100,000 routes", .flows = 100'000, .outputs = 1, .match = Match::unicast},
    {.name = "unicast, a million routes",
     .flows = 1'000'000,
     .outputs = 1,
     .match = Match::unicast},
    {.name = "MFT, 4 copies", .match = Match::mft},
    {.name = "MFT, 4 copies, half plain unicast", .match = Match::mft, .half_unknown = true},
    {.name = "MFT, 5 copies", .match = Match::mft, .receivers = 4},
    {.name = "MFT, 8 copies", .match = Match::mft, .receivers = 7},
    {.name = "MFT, 4 copies, 1362 bytes", .frame_bytes = 1362, .match = Match::mft},
    {.name = "MFT, 4 copies, a million entries", .flows = 1'000'000, .match = Match::mft},
    {.name = "MFT, 4 copies, a million entries, routes changing",
     .flows = 1'000'000,
     .match = Match::mft,
     .route_changes = true},
    {.name = "into IP-in-IP", .outputs = 1, .tunnel = Tunnel::outputs},
    {.name = "into GRE", .outputs = 1, .tunnel = Tunnel::outputs, .kind = TunnelKind::gre},
    {.name = "into a source route",
     .outputs = 1,
     .tunnel = Tunnel::outputs,
     .kind = TunnelKind::source_route},
    {.name = "into IP-in-IP, 1362 bytes",
     .frame_bytes = 1362,
     .outputs = 1,
     .tunnel = Tunnel::outputs},
    {.name = "out of IP-in-IP", .outputs = 1, .tunnel = Tunnel::input},
    {.name = "bridge, known unicast", .outputs = 1, .match = Match::station},
    {.name = "bridge, known unicast over 4 ports",
     .outputs = 1,
     .match = Match::station,
     .output_sets = 4},
    {.name = "bridge, a group to 4 ports", .match = Match::member},
    {.name = "bridge, a group to 4 ports, 1362 bytes", .frame_bytes = 1362, .match = Match::member},
});

constexpr Address near_end(0xc000'0201);
constexpr Address far_end(0xc000'0202);  ///< Also the unicast routes' gateway.

std::size_t output_interfaces(const Case& load) {
    return std::max(load.outputs, load.output_sets);
}

void add_interfaces(const Case& load, Batch& batch) {
    const auto add = [&](std::string name, Interface::Link link) {
        const std::uint64_t rate = load.rate_limited ? limits::max_rate_bps : 0;
        const Interface entry{
            .name = std::move(name), .link = std::move(link), .rate_limit_bps = rate};
        batch.changes.push_back({{Operation::put, entry}});
    };
    if (load.vlans) {
        add("p0", PortLink{"p0"});
        add("p1", PortLink{"p1"});
    }
    for (std::size_t i = 0; i <= output_interfaces(load); ++i) {
        const VlanLink vlan{i == 0 ? "p0" : "p1", static_cast<std::uint16_t>(i + 1)};
        add(fmt::format("i{}", i),
            load.vlans ? Interface::Link(vlan) : PortLink{fmt::format("p{}", i)});
    }
    batch.changes.push_back({{Operation::put, RpfRoute{Prefix(flow_number(0).source, 15), "i0"}}});
    if (load.tunnel != Tunnel::none) {
        add("tunnel", TunnelLink{load.kind, near_end, far_end});
    }
    batch.changes.push_back({{Operation::put, Neighbor{{"i1", far_end}, {{2, 0, 0, 0, 0, 2}}}}});
    batch.changes.push_back(
        {{Operation::put, UnicastRoute{.prefix = {far_end, 24}, .next_hops = {{"i1"}}}}});
}

Entry route_for(const Case& load, std::uint32_t number) {
    if (load.match == Match::unicast) {
        return UnicastRoute{.prefix = {destination_number(number), 24},
                            .next_hops = {{"i1", far_end}}};
    }
    if (load.match == Match::mft) {
        return mft_entry(number, load.receivers);
    }
    const Flow flow = flow_number(number);
    Mroute route{.key = MrouteKey::of(flow), .input = "i0"};
    if (load.match != Match::source_and_group) {
        route.key = {{}, Prefix(flow.group.address(), load.match == Match::group ? 32 : 24)};
        route.accept = Accept::rpf;
    }
    for (std::size_t i = 0; i < load.outputs; ++i) {
        const std::size_t place = (i + (number % load.output_sets)) % output_interfaces(load);
        route.outputs.push_back({fmt::format("i{}", place + 1)});
    }
    if (load.policed) {
        route.policer = Policer{limits::max_rate_bps};
    }
    if (load.tunnel == Tunnel::input) {
        route.input = "tunnel";
    } else if (load.tunnel == Tunnel::outputs) {
        route.outputs = {{"tunnel"}};
    }
    return route;
}

/// A port that no frame is for shows if any is flooded.
std::size_t port_count(const Case& load) {
    return (load.vlans ? 1 : output_interfaces(load)) + (load.is_bridged() ? 2 : 1);
}

void fill_bridge(Writer& writer, const Tables& tables, const Case& load) {
    Batch batch;
    const auto add = [&](Entry entry) {
        batch.changes.push_back({{Operation::put, std::move(entry)}});
    };
    add(Interface{"br0", BridgeLink{.stp = false, .ageing_time = std::chrono::days(1)}});
    add(BridgeControl{.bridge = "br0", .snooping = true});
    for (std::size_t i = 0; i < port_count(load); ++i) {
        const std::string name = fmt::format("p{}", i);
        add(Interface{.name = name, .link = PortLink{name}, .bridge = "br0"});
    }
    for (std::uint32_t number = 0; load.match == Match::member && number < load.flows; ++number) {
        for (std::size_t i = 1; i <= load.outputs; ++i) {
            add(BridgeMember{{fmt::format("p{}", i), {flow_number(number).group}}});
        }
    }
    for (const auto& failure : value_or_throw(writer.write(batch, {})).failures) {
        throw StartError("{}", failure.error.message);
    }
    // Only p0 receives, so the stations behind the others are entered as a worker would.
    StationTable& stations = *tables.bridges.records().at("br0").stations;
    for (std::uint32_t number = 0; load.match == Match::station && number < load.flows; ++number) {
        const WireMac mac = wire_mac(station_number(number, false));
        stations.add(mac, stations.home_of(mac),
                     static_cast<PortNumber>(1 + (number % load.output_sets)),
                     StationTable::tenths_of(Clock::now()));
    }
}

void fill(Writer& writer, const Case& load) {
    Batch batch;
    add_interfaces(load, batch);
    for (std::uint32_t number = 0; number < load.flows / (load.half_unknown ? 2 : 1); ++number) {
        batch.changes.push_back({{Operation::put, route_for(load, number)}});
    }
    for (std::uint32_t number = 0; number < load.idle_mft_entries; ++number) {
        // They differ from the packets' keys in the port alone.
        MftEntry entry = mft_entry(number, load.receivers);
        entry.key.destination = {destination_number(number), destination_port - 1};
        batch.changes.push_back({{Operation::put, std::move(entry)}});
    }
    if (load.match == Match::mft) {
        for (Entry& entry : mft_paths(load.outputs)) {
            batch.changes.push_back({{Operation::put, std::move(entry)}});
        }
    }
    for (const auto& failure : value_or_throw(writer.write(batch, {})).failures) {
        throw StartError("{}", failure.error.message);
    }
}

Target target_of(const Case& load) {
    if (load.match == Match::mft) {
        return Target::receiver;
    }
    if (load.match == Match::station) {
        return Target::station;
    }
    return load.match == Match::unicast ? Target::destination : Target::group;
}

struct Totals {
    std::uint64_t received = 0;
    std::uint64_t sent = 0;
};

Totals totals_of(const Tables& tables, const std::deque<IdealPort>& ports) {
    Totals totals{tables.counters.of_worker(0).polled.get()};
    for (const IdealPort& port : ports) {
        totals.sent += port.sent();
    }
    return totals;
}

/// Looks into the copies of some more bursts.
bool copies_are_right(const Case& load, Pipeline& pipeline, std::deque<IdealPort>& ports) {
    constexpr std::size_t bursts = 20;
    CopyChecker checker(load.outputs, load.receivers);
    for (std::size_t i = 0; i < ports.size(); ++i) {
        ports[i].inspect = [&checker, i](const rte_mbuf* buffer) { checker.check(i, buffer); };
    }
    for (std::size_t i = 0; i < bursts; ++i) {
        pipeline.poll(Clock::now());
    }
    return checker.is_satisfied(bursts * burst_size);
}

void change_a_route(Writer& writer, bool comes) {
    const UnicastRoute route{{Address(0xcb00'7100), 24}, RouteAction::discard};
    value_or_throw(
        writer.write({.changes = {{{comes ? Operation::put : Operation::erase, route}}}}, {}));
}

void forward(benchmark::State& state, const Case& load) {
    DataplaneConfig config;
    std::uint32_t& room = load.match == Match::mft ? config.max_mft_entries : config.max_flows;
    room = std::max(room, load.flows);
    const BufferPool pool({.count = 32'767, .mtu = ethernet::default_mtu});
    std::deque<IdealPort> ports;
    std::vector<Port*> views;
    for (std::size_t i = 0; i < port_count(load); ++i) {
        IdealPort::Load offered{i == 0 ? load.flows : 0, load.frame_bytes,
                                static_cast<std::uint16_t>(load.vlans), target_of(load)};
        if (load.tunnel == Tunnel::input) {
            offered.tunnel = TunnelLink{load.kind, far_end, near_end};
        }
        views.push_back(&ports.emplace_back(fmt::format("p{}", i), pool, offered));
    }
    Tables tables({views, {any_node}, config.max_flows, 1, nullptr, config.max_mft_entries});
    Writer writer(tables);
    if (load.is_bridged()) {
        fill_bridge(writer, tables, load);
    } else {
        fill(writer, load);
    }
    Exchange exchange(1);
    QueueLocks locks;
    Pipeline pipeline({0, config, tables, tables.counters.of_worker(0), pool}, exchange, locks);
    // A row is resolved by its first packet, which is not what these cases are about.
    for (std::size_t i = 0; load.match == Match::mft && i < 8UZ * load.flows / burst_size; ++i) {
        pipeline.poll(Clock::now());
    }
    const Totals before = totals_of(tables, ports);
    for (std::size_t polls = 1; state.KeepRunning(); ++polls) {
        pipeline.poll(Clock::now());
        if (load.route_changes && polls % 100 == 0) {
            change_a_route(writer, polls % 200 != 0);
        }
    }
    const Totals after = totals_of(tables, ports);
    const auto received = static_cast<double>(after.received - before.received);
    const auto sent = static_cast<double>(after.sent - before.sent);
    const double due =
        received *
        static_cast<double>(load.copies() +
                            (load.half_unknown && load.match == Match::mft ? 1 : 0)) /
        (load.half_unknown ? 2 : 1);
    if (state.iterations() > 100 && std::abs(sent - due) > due / 20) {
        state.SkipWithError("the wrong number of copies left");
    } else if (load.match == Match::mft && !load.half_unknown &&
               (after.sent != after.received * load.copies() ||
                !copies_are_right(load, pipeline, ports))) {
        state.SkipWithError("copies were missing or wrong");
    }
    state.counters["in"] = benchmark::Counter(received, benchmark::Counter::kIsRate);
    state.counters["out"] = benchmark::Counter(sent, benchmark::Counter::kIsRate);
}

}  // namespace
}  // namespace ramify::bench

int main(int argc, char** argv) try {
    using namespace ramify;
    benchmark::Initialize(&argc, argv);
    const Eal eal({.control_cpus = {value_or_throw(control_cpus({})).back()},
                   .memory_bytes = 256U << 20,
                   .runtime_directory = std::filesystem::temp_directory_path()});
    benchmark::AddCustomContext("hugepages", Eal::has_hugepages() ? "yes" : "no");
    for (const bench::Case& load : bench::cases) {
        benchmark::RegisterBenchmark(load.name, bench::forward, load);
    }
    benchmark::RunSpecifiedBenchmarks();
    return 0;
} catch (const std::exception& error) {
    std::cerr << error.what() << '\n';
    return 1;
}
