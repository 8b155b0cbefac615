#include "drivers/ethdev_port.hpp"

#include <algorithm>
#include <deque>

#include <rte_dev.h>
#include <rte_errno.h>
#include <rte_ethdev.h>

#include "common/log.hpp"
#include "common/wire.hpp"
#include "drivers/device_watch.hpp"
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

/// Its queues, Ethernet address and MTU last for as long as it does. The device can come and go.
class EthdevPort final : public Port {
public:
    EthdevPort(PortConfig config, EthdevSetting setting)
        : config_(std::move(config)),
          profile_(profile_of(config_)),
          setting_(std::move(setting)),
          watch_(config_),
          may_use_workers_pools_(setting_.is_planned || !is(DeviceKind::af_xdp)) {
        info_ = {
            .name = config_.name,
            .device = config_.device.to_string(),
            .driver = "no driver yet",
            .mtu = std::max(config_.mtu.value_or(0), ethernet::default_mtu),
        };
        if (is(DeviceKind::af_xdp) || is(DeviceKind::tap)) {
            info_.linux_name = config_.device.target;
            // Frames on the channels that AF_XDP has not taken still go to Linux.
            info_.shared_with_linux = is(DeviceKind::af_xdp);
        }
    }

    ~EthdevPort() override {
        if (ethdev_ != no_ethdev) {
            rte_eth_dev_stop(ethdev_);
            rte_eth_dev_close(ethdev_);
        }
    }

    Result<> open() {
        Result<> found = watch_.look();
        if (found) {
            found = find();
            if (found || !is(DeviceKind::pci)) {  // A card may yet be bound to the right driver.
                return found ? start() : found;
            }
        }
        trouble_ = found.error().message;
        log::warning("{}: its link is down until the device appears: {}", config_.origin, trouble_);
        plan_blindly();
        return {};
    }

    std::size_t receive(QueueId queue, std::span<rte_mbuf*> buffers) override {
        if (std::to_underlying(queue) >= rx_queues_.load(std::memory_order_acquire)) [[unlikely]] {
            return 0;
        }
        const std::uint16_t count =
            rte_eth_rx_burst(ethdev_, std::to_underlying(queue), buffers.data(),
                             static_cast<std::uint16_t>(buffers.size()));
        if (profile_.partial_checksums) {
            for (rte_mbuf* buffer : buffers.first(count)) {
                finish_partial_checksum(bytes_of(buffer));
            }
            return own_pools_.empty() ? count : move_to_workers_pool(queue, buffers.first(count));
        }
        return count;
    }

    std::size_t send(QueueId queue, std::span<rte_mbuf*> buffers) override {
        if (std::to_underlying(queue) >= tx_queues_.load(std::memory_order_acquire)) [[unlikely]] {
            return send_in_turn(queue, buffers);
        }
        return rte_eth_tx_burst(ethdev_, std::to_underlying(queue), buffers.data(),
                                static_cast<std::uint16_t>(buffers.size()));
    }

    DeviceCounters read_counters() override {
        if (rte_eth_stats stats{};
            ethdev_ != no_ethdev && rte_eth_stats_get(ethdev_, &stats) == 0) {
            counters_ = {earlier_counters_.rx_missed + stats.imissed + stats.rx_nombuf,
                         earlier_counters_.rx_errors + stats.ierrors,
                         earlier_counters_.tx_errors + stats.oerrors};
        }
        return counters_;
    }

    void close() override {
        if (ethdev_ == no_ethdev) {
            return;
        }
        rx_queues_ = tx_queues_ = shared_tx_queues_ = 0;
        setting_.await_workers();
        rte_eth_dev_stop(ethdev_);
        rte_eth_dev_close(std::exchange(ethdev_, no_ethdev));
        if (bus_device_ != nullptr) {
            rte_dev_remove(std::exchange(bus_device_, nullptr));
        }
        own_pools_.clear();
        promiscuity_ = {};
        multicast_claim_ = {};
        earlier_counters_ = counters_;
    }

private:
    static constexpr std::uint16_t no_ethdev = RTE_MAX_ETHPORTS;

    struct Queues {
        std::uint16_t rx = 0;
        std::uint16_t tx = 0;
    };

    bool is(DeviceKind kind) const { return config_.device.kind == kind; }

    /// For a device that has come late, with fewer queues than the workers count on.
    std::size_t send_in_turn(QueueId queue, std::span<rte_mbuf*> buffers) {
        const std::uint16_t queues = shared_tx_queues_.load(std::memory_order_acquire);
        if (queues == 0) {
            return 0;
        }
        rte_spinlock_lock(&turn_);
        const std::uint16_t taken =
            rte_eth_tx_burst(ethdev_, std::to_underlying(queue) % queues, buffers.data(),
                             static_cast<std::uint16_t>(buffers.size()));
        rte_spinlock_unlock(&turn_);
        return taken;
    }

    const BufferPool& workers_pool(std::size_t queue) const {
        return *setting_.workers[info_.rx_workers[queue]].pool;
    }

    /// So that no buffer of the port's own pools outlives the device.
    std::size_t move_to_workers_pool(QueueId queue, std::span<rte_mbuf*> buffers) const {
        std::size_t kept = 0;
        for (rte_mbuf* const buffer : buffers) {
            const Bytes frame = bytes_of(buffer);
            if (rte_mbuf* copy = workers_pool(std::to_underlying(queue)).allocate(frame.size())) {
                std::ranges::copy(frame, bytes_of(copy).begin());
                buffers[kept++] = copy;
            }
            rte_pktmbuf_free(buffer);
        }
        return kept;
    }

    Result<> find() {
        ethdev_ = TRY(probe(config_, setting_.id));
        return {};
    }

    /// A failure gives the device back.
    Result<> start() {
        const Result<Queues> queues = bring_up();
        if (!queues) {
            close();
            return std::unexpected(queues.error());
        }
        watch_.note_start();
        (queues->tx == info_.tx_queues ? tx_queues_ : shared_tx_queues_) = queues->tx;
        rx_queues_ = queues->rx;
        return {};
    }

    Result<Queues> bring_up() {
        rte_eth_dev_info device{};
        TRY(check(rte_eth_dev_info_get(ethdev_, &device), "describe the device"));
        bus_device_ = device.device;
        info_.driver = device.driver_name;
        const bool is_first = info_.rx_workers.empty();
        const std::size_t rx_queues = TRY(count_rx_queues(device));
        if (is_first) {
            plan(device, rx_queues);
        }
        const Queues queues{
            static_cast<std::uint16_t>(std::min(rx_queues, info_.rx_workers.size())),
            profile_.dma ? std::min(info_.tx_queues, device.max_tx_queues) : info_.tx_queues};
        TRY(configure(device, queues));
        if (info_.driver.starts_with("mlx5")) {  // Before 22.11.6, configuring ignores the MTU.
            TRY(check(rte_eth_dev_set_mtu(ethdev_, info_.mtu), "set the MTU"));
        }
        TRY(make_own_pools(queues.rx));
        TRY(set_up_queues(queues));
        TRY(check(rte_eth_dev_start(ethdev_), "start the device"));
        TRY(choose_mac(is_first));
        TRY(accept_all_multicast());
        if (promiscuous_) {
            TRY(set_promiscuous(true));
        }
        return queues;
    }

    Result<std::size_t> count_rx_queues(const rte_eth_dev_info& device) const {
        const std::size_t most = std::min(profile_.max_queues, device.max_rx_queues);
        if (config_.queues > most) {
            return invalid("it has {} queues at most; lower queues", most);
        }
        const bool spreads = rss_types(device.flow_type_rss_offloads) != 0;
        return config_.queues.value_or(
            spreads ? std::min<std::size_t>(profile_.default_queues, most) : 1);
    }

    void plan_queues(NumaNode node, std::size_t rx_queues, std::size_t most_tx_queues) {
        info_.rx_workers =
            choose_rx_workers(setting_.workers, node, rx_queues, std::to_underlying(setting_.id));
        // Virtual devices have their queues in pairs.
        info_.tx_queues = static_cast<std::uint16_t>(
            profile_.dma ? std::min(setting_.workers.size(), most_tx_queues)
                         : info_.rx_workers.size());
    }

    void plan(const rte_eth_dev_info& device, std::size_t rx_queues) {
        plan_queues(rte_eth_dev_socket_id(ethdev_), rx_queues, device.max_tx_queues);
        info_.shares_payload = config_.replication == Replication::automatic &&
                               profile_.takes_chains &&
                               (device.tx_offload_capa & RTE_ETH_TX_OFFLOAD_MULTI_SEGS) != 0;
    }

    /// For a device that is not there to be asked, so that any will do.
    void plan_blindly() {
        plan_queues(any_node, config_.queues.value_or(profile_.default_queues),
                    profile_.max_queues);
        info_.mac = config_.mac.value_or(random_local_mac());
    }

    /// The af_xdp driver does not return the buffers that are in its rings when it closes. The
    /// workers' pools can spare them once.
    Result<> make_own_pools(std::size_t queues) try {
        if (is(DeviceKind::af_xdp) && !std::exchange(may_use_workers_pools_, false)) {
            while (own_pools_.size() < queues) {
                own_pools_.emplace_back(own_pool_options(config_));
            }
        }
        return {};
    } catch (const StartError&) {
        return fail(ErrorCode::full, "DPDK has no memory left for its buffers; restart the daemon");
    }

    Result<> configure(const rte_eth_dev_info& device, Queues queues) const {
        rte_eth_conf conf{};
        conf.rxmode.mtu = TRY(device_mtu(device));
        if (profile_.dma) {  // Virtual devices would do it in software, and more slowly.
            conf.rxmode.offloads = device.rx_offload_capa & RTE_ETH_RX_OFFLOAD_IPV4_CKSUM;
        }
        if (const std::uint64_t types = rss_types(device.flow_type_rss_offloads);
            types != 0 && queues.rx > 1) {
            conf.rxmode.mq_mode = RTE_ETH_MQ_RX_RSS;
            conf.rx_adv_conf.rss_conf.rss_hf = types;
        }
        if (info_.shares_payload) {
            conf.txmode.offloads = RTE_ETH_TX_OFFLOAD_MULTI_SEGS;
        } else if (queues.tx == setting_.workers.size()) {
            // Fast free needs unshared buffers from one pool, which is one worker's copies.
            conf.txmode.offloads = device.tx_offload_capa & RTE_ETH_TX_OFFLOAD_MBUF_FAST_FREE;
        }
        return check(rte_eth_dev_configure(ethdev_, queues.rx, queues.tx, &conf),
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

    Result<> set_up_queues(Queues queues) const {
        std::uint16_t rx_size = ring_size(config_.rx_descriptors, profile_.dma);
        std::uint16_t tx_size = ring_size(config_.tx_descriptors, profile_.dma);
        TRY(check(rte_eth_dev_adjust_nb_rx_tx_desc(ethdev_, &rx_size, &tx_size), "size its rings"));
        const auto node = static_cast<unsigned>(rte_eth_dev_socket_id(ethdev_));
        for (std::uint16_t queue = 0; queue < queues.rx; ++queue) {
            const BufferPool& pool = own_pools_.empty() ? workers_pool(queue) : own_pools_[queue];
            TRY(check(rte_eth_rx_queue_setup(ethdev_, queue, rx_size, node, nullptr, pool.get()),
                      "set up a receive queue"));
        }
        for (std::uint16_t queue = 0; queue < queues.tx; ++queue) {
            TRY(check(rte_eth_tx_queue_setup(ethdev_, queue, tx_size, node, nullptr),
                      "set up a transmit queue"));
        }
        return {};
    }

    Result<> choose_mac(bool is_first) {
        rte_ether_addr mac{};
        TRY(check(rte_eth_macaddr_get(ethdev_, &mac), "tell its Ethernet address"));
        MacAddress own;
        std::ranges::copy(mac.addr_bytes, own.bytes.begin());
        if (is(DeviceKind::tap)) {
            own.bytes[1] ^= 0x80U;  // The Linux end has the driver's address.
        }
        if (is_first) {
            info_.mac = config_.mac.value_or(own);
        }
        if (!profile_.dma || info_.mac == own) {
            return {};
        }
        std::ranges::copy(info_.mac.bytes, mac.addr_bytes);
        return check(rte_eth_dev_default_mac_addr_set(ethdev_, &mac),
                     fmt::format("take another mac than {}", own));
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
        promiscuous_ = promiscuous;
        promiscuity_ = {};
        if (ethdev_ == no_ethdev) {
            return {};
        }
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

    /// A device that was replaced between two calls is down for one, so that protocols start anew.
    LinkState read_link() override {
        const LinkState down{.mtu = info_.mtu};
        if (ethdev_ != no_ethdev &&
            (watch_.is_gone(link().up) || rte_eth_dev_is_removed(ethdev_) != 0)) {
            log::warning("{}: {} is gone; the link is down until it returns", info_.name,
                         info_.device);
            close();
            return down;
        }
        if (ethdev_ == no_ethdev && watch_.is_due()) {
            try_again();
        }
        return ethdev_ != no_ethdev ? ask_device() : down;
    }

    void try_again() {
        if (!watch_.look()) {
            return;
        }
        Result<> started = find();
        if (started) {
            started = start();
        }
        const std::string trouble = started ? "" : started.error().message;
        if (started) {
            log::info("{}: {} has appeared ({})", info_.name, info_.device, info_.driver);
        } else if (trouble != trouble_) {
            log::warning("{}: its link stays down: {}", info_.name, trouble);
        }
        trouble_ = trouble;
    }

    LinkState ask_device() const {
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
    EthdevSetting setting_;
    DeviceWatch watch_;
    bool may_use_workers_pools_;
    std::string trouble_;  ///< Why it last failed to start.
    rte_device* bus_device_ = nullptr;
    DeviceCounters counters_;
    DeviceCounters earlier_counters_;  ///< Of the devices that have gone.

    /// Workers use the device only through the queues that these count, so all are 0 while it or
    /// its pools change.
    std::atomic<std::uint16_t> rx_queues_ = 0;
    std::atomic<std::uint16_t> tx_queues_ = 0;
    std::atomic<std::uint16_t> shared_tx_queues_ = 0;
    std::uint16_t ethdev_ = no_ethdev;
    rte_spinlock_t turn_{};
    std::deque<BufferPool> own_pools_;

    bool promiscuous_ = false;
    bool needs_promiscuity_ = false;  ///< To get all multicast.
    FileDescriptor promiscuity_;
    FileDescriptor multicast_claim_;
};

}  // namespace

BufferPool::Options own_pool_options(const PortConfig& config) {
    return {.count = profile_of(config).buffers_per_worker,
            .mtu = config.mtu.value_or(ethernet::default_mtu)};
}

Result<std::unique_ptr<Port>> open_ethdev_port(const PortConfig& config, EthdevSetting setting) {
    auto port = std::make_unique<EthdevPort>(config, std::move(setting));
    TRY(port->open());
    return port;
}

}  // namespace ramify
