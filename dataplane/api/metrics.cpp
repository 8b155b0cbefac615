#include "dataplane/api/metrics.hpp"

#include <ranges>

#include "dataplane/api/lists.hpp"
#include "dataplane/api/status_report.hpp"
#include "metrics/page.hpp"

namespace ramify {
namespace {

using metrics::Labels;

void measure_bridges(metrics::Page& page, std::vector<v1::InterfaceStatus> interfaces) {
    using Item = v1::InterfaceStatus;
    std::erase_if(interfaces, [](const Item& item) { return !item.has_bridge(); });
    const auto each = page.for_each(
        interfaces, [](const Item& item) { return Labels{{"bridge", item.interface().name()}}; });
    each("ramify_dataplane_bridge_stations", "Stations that a bridge has learned.",
         [](const Item& item) { return item.bridge().learned(); });
    each("ramify_dataplane_bridge_unlearned_frames_total",
         "Frames whose source found no room in a bridge's table.",
         [](const Item& item) { return item.bridge().unlearned(); });
}

void measure_interfaces(metrics::Page& page, Engine& engine) {
    using Item = v1::InterfaceStatus;
    std::vector<Item> interfaces;
    std::ignore =
        list(engine, v1::ListInterfacesRequest(), [&](const v1::ListInterfacesResponse& some) {
            interfaces.insert(interfaces.end(), some.interfaces().begin(), some.interfaces().end());
            return true;
        });
    const auto each = page.for_each(interfaces, [](const Item& item) {
        return Labels{{"interface", item.interface().name()}};
    });
    each("ramify_dataplane_interface_up", "Whether an interface's link is up.", &Item::link_up);
    each("ramify_dataplane_interface_receive_packets_total",
         "Packets received, whatever became of them.", &Item::rx_packets);
    each("ramify_dataplane_interface_receive_bytes_total",
         "Bytes received, without the link header.", &Item::rx_bytes);
    each("ramify_dataplane_interface_transmit_packets_total",
         "Packets that the device took for sending.", &Item::tx_packets);
    each("ramify_dataplane_interface_transmit_bytes_total", "Bytes sent, without the link header.",
         &Item::tx_bytes);
    each("ramify_dataplane_interface_reunite_bypassed_total",
         "REUNITE messages that went on as unicast because they could not be punted.",
         &Item::reunite_bypassed);
    measure_bridges(page, std::move(interfaces));
}

void measure_drops(metrics::Page& page, Engine& engine) {
    std::vector<std::pair<std::string, DropCounts>> places;
    // In one go, since the drops of an interface that is deleted move to the others.
    DropCounts totals = engine.writer().read([&](const Tables& tables, const Owners&) {
        for (const auto& [name, record] : tables.interfaces.records()) {
            places.emplace_back(name, tables.counters.drops(record.state->id));
        }
        return tables.counters.other_drops();
    });
    totals[index_of(DropReason::no_subscriber)] += engine.unheard_punts().get();
    const auto name_of = [](std::size_t reason) {
        return std::string(text_of(static_cast<DropReason>(reason)).name);
    };
    page.metric("ramify_dataplane_interface_dropped_packets_total",
                "Packets dropped on their way in or out of an interface.");
    for (const auto& [interface, counts] : places) {
        for (std::size_t reason = 0; reason < counts.size(); ++reason) {
            totals[reason] += counts[reason];
            if (counts[reason] != 0) {
                page.add(counts[reason], {{"interface", interface}, {"reason", name_of(reason)}});
            }
        }
    }
    page.metric("ramify_dataplane_dropped_packets_total", "Packets dropped anywhere.");
    for (std::size_t reason = 0; reason < totals.size(); ++reason) {
        page.add(totals[reason], {{"reason", name_of(reason)}});
    }
}

void measure_ports(metrics::Page& page, const v1::GetStatusResponse& status) {
    using Item = v1::PortStatus;
    page.metric("ramify_dataplane_port_info", "Always 1, with a port's device and driver.");
    for (const Item& port : status.ports()) {
        page.add(1, {{"port", port.name()}, {"device", port.device()}, {"driver", port.driver()}});
    }
    const auto each = page.for_each(status.ports(),
                                    [](const Item& port) { return Labels{{"port", port.name()}}; });
    each("ramify_dataplane_port_up", "Whether a port's link is up.", &Item::link_up);
    each("ramify_dataplane_port_speed_bytes_per_second", "The link's speed, or 0 if unknown.",
         [](const Item& port) { return port.speed_mbps() * 125'000.0; });
    each("ramify_dataplane_port_receive_missed_total",
         "Frames that the device lost for want of room.", &Item::rx_missed);
    each("ramify_dataplane_port_receive_errors_total", "Frames that the device found faulty.",
         &Item::rx_errors);
    each("ramify_dataplane_port_transmit_errors_total",
         "Frames that the device took and could not send.", &Item::tx_errors);
}

void measure_workers(metrics::Page& page, const v1::GetStatusResponse& status) {
    const auto numbers = std::views::iota(0, status.workers_size());
    const auto each =
        page.for_each(numbers, [](int i) { return Labels{{"worker", std::to_string(i)}}; });
    each("ramify_dataplane_worker_receive_packets_total", "Frames that a worker took from ports.",
         [&](int i) { return status.workers(i).rx_packets(); });
    each("ramify_dataplane_worker_held_packets", "Packets that wait with a worker for a route.",
         [&](int i) { return status.workers(i).held_packets(); });
}

void measure_memory(metrics::Page& page, const v1::GetStatusResponse& status) {
    const auto each = page.for_each(
        status.buffer_pools(), [](const v1::Usage& pool) { return Labels{{"pool", pool.name()}}; });
    each("ramify_dataplane_buffers_used",
         "Packet buffers out of their pool, those in devices' queues included.", &v1::Usage::used);
    each("ramify_dataplane_buffers_limit", "Packet buffers that a pool has.", &v1::Usage::capacity);
    page.add_tables("ramify_dataplane", status.tables());
    page.metric("ramify_dataplane_owner_entries", "Entries that an owner has, in all tables.");
    for (const v1::OwnerStatus& owner : status.owners()) {
        page.add(owner.entries(), {{"owner", owner.name()}});
    }
}

}  // namespace

metrics::Listener::Collect metrics_of(Engine& engine) {
    return [&engine](metrics::Page& page) {
        v1::GetStatusResponse status;
        report_status(engine, status);
        page.metric("ramify_dataplane_info", "Always 1, with DPDK's version and memory.")
            .add(1, {{"dpdk_version", status.dpdk_version()},
                     {"hugepages", status.hugepages() ? "true" : "false"}});
        measure_interfaces(page, engine);
        measure_drops(page, engine);
        measure_ports(page, status);
        measure_workers(page, status);
        measure_memory(page, status);
    };
}

}  // namespace ramify
