#include "drivers/ethdev_port.hpp"

#include <algorithm>

#include <rte_errno.h>
#include <rte_ethdev.h>

#include "common/log.hpp"
#include "common/wire.hpp"
#include "drivers/buffer_pool.hpp"
#include "drivers/linux_link.hpp"
#include "drivers/partial_checksum.hpp"
#include "drivers/probe.hpp"

namespace ramify {
namespace {

Result<> check(int status, std::string_view step) {
    if (status < 0) {
        return invalid("the driver cannot {}: {}; see DPDK's messages above", step,
                       rte_strerror(-status));
    }
    return {};
}

class EthdevPort final : public Port {
public:
    EthdevPort(PortConfig config, std::uint16_t ethdev)
        : config_(std::move(config)), profile_(profile_of(config_)), ethdev_(ethdev) {}

    ~EthdevPort() override {
        rte_eth_dev_stop(ethdev_);
        rte_eth_dev_close(ethdev_);
    }

    Result<> start(PortId id, std::span<const WorkerPlace> workers) {
        rte_eth_dev_info device{};
        TRY(check(rte_eth_dev_info_get(ethdev_, &device), "describe the device"));
        info_ = {
            .name = config_.name,
            .device = config_.device.to_string(),
            .driver = device.driver_name,
            .mtu = std::max(config_.mtu.value_or(0), ethernet::default_mtu),
        };
        if (is(DeviceKind::af_xdp) || is(DeviceKind::tap)) {
            info_.linux_name = config_.device.target;
            // Frames on the channels that AF_XDP has not taken still go to Linux.
            info_.shared_with_linux = is(DeviceKind::af_xdp);
        }
        TRY(plan_queues(device, id, workers));
        TRY(configure(device, workers.size()));
        if (info_.driver.starts_with("mlx5")) {  // Before 22.11.6, configuring ignores the MTU.
            TRY(check(rte_eth_dev_set_mtu(ethdev_, info_.mtu), "set the MTU"));
        }
        TRY(set_up_queues(workers));
        TRY(check(rte_eth_dev_start(ethdev_), "start the device"));
        TRY(choose_mac());
        return accept_all_multicast();
    }

    std::size_t receive(QueueId queue, std::span<rte_mbuf*> buffers) override {
        const std::uint16_t count =
            rte_eth_rx_burst(ethdev_, std::to_underlying(queue), buffers.data(),
                             static_cast<std::uint16_t>(buffers.size()));
        if (profile_.partial_checksums) {
            for (rte_mbuf* buffer : buffers.first(count)) {
                finish_partial_checksum(bytes_of(buffer));
            }
        }
        return count;
    }

    std::size_t send(QueueId queue, std::span<rte_mbuf*> buffers) override {
        return rte_eth_tx_burst(ethdev_, std::to_underlying(queue), buffers.data(),
                                static_cast<std::uint16_t>(buffers.size()));
    }

    DeviceCounters read_counters() override {
        rte_eth_stats stats{};
        rte_eth_stats_get(ethdev_, &stats);
        return {stats.imissed + stats.rx_nombuf, stats.ierrors, stats.oerrors};
    }

private:
    bool is(DeviceKind kind) const { return config_.device.kind == kind; }

    Result<> plan_queues(const rte_eth_dev_info& device, PortId id,
                         std::span<const WorkerPlace> workers) {
        const std::size_t most = std::min(profile_.max_queues, device.max_rx_queues);
        if (config_.queues > most) {
            return invalid("it has {} queues at most; lower queues", most);
        }
        const bool spreads = rss_types(device.flow_type_rss_offloads) != 0;
        const std::size_t queues = config_.queues.value_or(
            spreads ? std::min<std::size_t>(profile_.default_queues, most) : 1);
        info_.rx_workers = choose_rx_workers(workers, rte_eth_dev_socket_id(ethdev_), queues,
                                             std::to_underlying(id));
        // Virtual devices have their queues in pairs.
        info_.tx_queues = static_cast<std::uint16_t>(
            profile_.dma ? std::min<std::size_t>(workers.size(), device.max_tx_queues)
                         : info_.rx_workers.size());
        return {};
    }

    Result<> configure(const rte_eth_dev_info& device, std::size_t workers) {
        rte_eth_conf conf{};
        conf.rxmode.mtu = TRY(device_mtu(device));
        if (profile_.dma) {  // Virtual devices would do it in software, and more slowly.
            conf.rxmode.offloads = device.rx_offload_capa & RTE_ETH_RX_OFFLOAD_IPV4_CKSUM;
        }
        if (const std::uint64_t types = rss_types(device.flow_type_rss_offloads);
            types != 0 && info_.rx_workers.size() > 1) {
            conf.rxmode.mq_mode = RTE_ETH_MQ_RX_RSS;
            conf.rx_adv_conf.rss_conf.rss_hf = types;
        }
        info_.shares_payload = config_.replication == Replication::automatic &&
                               profile_.takes_chains &&
                               (device.tx_offload_capa & RTE_ETH_TX_OFFLOAD_MULTI_SEGS) != 0;
        if (info_.shares_payload) {
            conf.txmode.offloads = RTE_ETH_TX_OFFLOAD_MULTI_SEGS;
        } else if (info_.tx_queues == workers) {
            // Fast free needs unshared buffers from one pool, which is one worker's copies.
            conf.txmode.offloads = device.tx_offload_capa & RTE_ETH_TX_OFFLOAD_MBUF_FAST_FREE;
        }
        return check(
            rte_eth_dev_configure(ethdev_, static_cast<std::uint16_t>(info_.rx_workers.size()),
                                  info_.tx_queues, &conf),
            "configure the device");
    }

    /// The MTU to give the driver.
    Result<std::uint16_t> device_mtu(const rte_eth_dev_info& device) const {
        if (is(DeviceKind::memif)) {
            return ethernet::default_mtu;  // It refuses more, yet carries what fits its slots.
        }
        const std::uint32_t most = std::min<std::uint32_t>(
            device.max_mtu, device.max_rx_pktlen - RTE_ETHER_HDR_LEN - RTE_ETHER_CRC_LEN);
        if (info_.mtu > std::max<std::uint32_t>(most, ethernet::default_mtu)) {
            return invalid("the {} driver has an MTU of {} at most; lower mtu", info_.driver, most);
        }
        return info_.mtu;
    }

    Result<> set_up_queues(std::span<const WorkerPlace> workers) const {
        std::uint16_t rx_size = ring_size(config_.rx_descriptors, profile_.dma);
        std::uint16_t tx_size = ring_size(config_.tx_descriptors, profile_.dma);
        TRY(check(rte_eth_dev_adjust_nb_rx_tx_desc(ethdev_, &rx_size, &tx_size), "size its rings"));
        const auto node = static_cast<unsigned>(rte_eth_dev_socket_id(ethdev_));
        std::uint16_t queue = 0;
        for (const std::size_t worker : info_.rx_workers) {
            TRY(check(rte_eth_rx_queue_setup(ethdev_, queue++, rx_size, node, nullptr,
                                             workers[worker].pool->get()),
                      "set up a receive queue"));
        }
        for (queue = 0; queue < info_.tx_queues; ++queue) {
            TRY(check(rte_eth_tx_queue_setup(ethdev_, queue, tx_size, node, nullptr),
                      "set up a transmit queue"));
        }
        return {};
    }

    Result<> choose_mac() {
        rte_ether_addr mac{};
        TRY(check(rte_eth_macaddr_get(ethdev_, &mac), "tell its Ethernet address"));
        std::ranges::copy(mac.addr_bytes, info_.mac.bytes.begin());
        if (is(DeviceKind::tap)) {
            info_.mac.bytes[1] ^= 0x80U;  // The Linux end has the driver's address.
        }
        if (config_.mac) {
            info_.mac = *config_.mac;
            std::ranges::copy(info_.mac.bytes, mac.addr_bytes);
            if (profile_.dma) {
                return check(rte_eth_dev_default_mac_addr_set(ethdev_, &mac), "take another mac");
            }
        }
        return {};
    }

    /// IGMPv2 reports go to the group itself, so a router cannot list what it wants.
    Result<> accept_all_multicast() {
        if (is(DeviceKind::af_xdp)) {
            const LinuxLink link = TRY(LinuxLink::find(config_.device.target));
            multicast_claim_ = TRY(claim_frames(link, info_.mac));
            return {};
        }
        needs_promiscuity_ = profile_.dma && rte_eth_allmulticast_enable(ethdev_) != 0;
        if (needs_promiscuity_ && rte_eth_promiscuous_enable(ethdev_) != 0) {
            log::warning(
                "{}: the device refuses all-multicast and promiscuous mode, so it may miss groups; "
                "if it is a virtual function, have its host trust it",
                config_.origin);
        }
        return {};
    }

    Result<> set_promiscuous(bool promiscuous) override {
        promiscuity_ = {};
        if (is(DeviceKind::af_xdp) && promiscuous) {
            const LinuxLink link = TRY(LinuxLink::find(config_.device.target));
            promiscuity_ = TRY(claim_all_frames(link.index));
        } else if (profile_.dma && promiscuous) {
            return check(rte_eth_promiscuous_enable(ethdev_), "be promiscuous, as a bridge needs");
        } else if (profile_.dma && !needs_promiscuity_) {
            rte_eth_promiscuous_disable(ethdev_);
        }
        return {};
    }

    LinkState read_link() override {
        // These drivers know nothing of the Linux interface's carrier, or lose sight of it.
        if (is(DeviceKind::af_xdp) || is(DeviceKind::tap)) {
            const auto link = LinuxLink::look_up(config_.device.target);
            if (!link) {  // A TAP still works after it has been moved to another namespace.
                return {.up = is(DeviceKind::tap), .mtu = info_.mtu};
            }
            return {.up = link->running, .mtu = std::min(link->mtu, info_.mtu)};
        }
        rte_eth_link link{};
        const bool up = rte_eth_link_get_nowait(ethdev_, &link) == 0 && link.link_status != 0;
        const bool has_speed = up && profile_.dma && link.link_speed != RTE_ETH_SPEED_NUM_UNKNOWN;
        return {.up = up, .mtu = info_.mtu, .speed_mbps = has_speed ? link.link_speed : 0};
    }

    PortConfig config_;
    DeviceProfile profile_;
    std::uint16_t ethdev_;
    bool needs_promiscuity_ = false;  ///< To get all multicast.
    FileDescriptor promiscuity_;
    FileDescriptor multicast_claim_;
};

}  // namespace

Result<std::unique_ptr<Port>> open_ethdev_port(const PortConfig& config, PortId id,
                                               std::span<const WorkerPlace> workers) {
    auto port = std::make_unique<EthdevPort>(config, TRY(probe(config, id)));
    TRY(port->start(id, workers));
    return port;
}

}  // namespace ramify
