#include "drivers/packet_socket_port.hpp"

#include <deque>

#include "common/log.hpp"
#include "common/wire.hpp"
#include "drivers/packet_queue.hpp"

namespace ramify {
namespace {

/// Its sockets, Ethernet address and MTU last for as long as it does. Linux's device can come and
/// go.
class PacketSocketPort final : public Port {
public:
    Result<> start(const PortConfig& config, PortId id, std::span<const WorkerPlace> workers) {
        const Result<LinuxLink> link = LinuxLink::find(config.device.target);
        if (link && config.mtu > link->mtu) {
            return invalid("mtu is {0} but Linux has {1}; run: ip link set {2} mtu {0}",
                           config.mtu.value_or(0), link->mtu, config.device.target);
        }
        info_ = {
            .name = config.name,
            .device = config.device.to_string(),
            .driver = "packet socket",
            .mac = config.mac.value_or(link && link->ethernet ? link->mac : random_local_mac()),
            .mtu = packet_socket_mtu(config),
            .rx_workers = choose_rx_workers(
                workers, any_node, config.queues.value_or(workers.size()), std::to_underlying(id)),
            .shares_payload = config.replication == Replication::automatic,
            .linux_name = config.device.target,
            .shared_with_linux = true,
        };
        info_.tx_queues = static_cast<std::uint16_t>(info_.rx_workers.size());
        for (std::uint32_t i = 0; i < info_.tx_queues; ++i) {
            queues_.emplace_back(*workers[info_.rx_workers[i]].pool, info_.mac,
                                 PacketQueue::Share{i, info_.tx_queues});
            TRY(queues_.back().open(info_.mtu, config.rx_descriptors));
        }
        if (!link) {
            log::warning("{}: its link is down until the device appears: {}", config.origin,
                         link.error().message);
            return {};
        }
        return attach(*link);
    }

    std::size_t receive(QueueId queue, std::span<rte_mbuf*> buffers) override {
        return queues_[std::to_underlying(queue)].receive(buffers);
    }

    std::size_t send(QueueId queue, std::span<rte_mbuf*> buffers) override {
        return queues_[std::to_underlying(queue)].send(buffers);
    }

    std::optional<int> wake_descriptor(QueueId queue) const override {
        return queues_[std::to_underlying(queue)].descriptor();
    }

    DeviceCounters read_counters() override {
        DeviceCounters counters;
        for (PacketQueue& queue : queues_) {
            queue.add_counters(counters);
        }
        return counters;
    }

    void close() override {
        detach();
        queues_.clear();
    }

private:
    Result<> attach(const LinuxLink& link) {
        index_ = link.index;
        if (!link.ethernet && !link.point_to_point) {
            return invalid("{} is neither Ethernet nor point-to-point; use a device that is",
                           info_.linux_name);
        }
        FileDescriptor claim = TRY(claim_frames(link, info_.mac));
        for (PacketQueue& queue : queues_) {
            TRY(queue.attach(link));
        }
        claim_ = std::move(claim);
        point_to_point_ = link.point_to_point;
        return set_promiscuous(promiscuous_);
    }

    Result<> set_promiscuous(bool promiscuous) override {
        promiscuous_ = promiscuous;
        promiscuity_ = {};
        if (!promiscuous || !claim_) {
            return {};
        }
        if (point_to_point_) {
            return invalid(
                "{} carries no Ethernet frames, and cannot bridge; use a device that does",
                info_.linux_name);
        }
        promiscuity_ = TRY(claim_all_frames(index_));
        return {};
    }

    void detach() {
        std::ranges::for_each(queues_, &PacketQueue::detach);
        claim_ = {};
        promiscuity_ = {};
        index_ = 0;
    }

    /// A device that was replaced between two calls is down for one, so that protocols start anew.
    void follow(const std::optional<LinuxLink>& link) {
        if (index_ != 0 && (!link || link->index != index_)) {
            log::warning("{}: {} is gone; the link is down until it returns", info_.name,
                         info_.linux_name);
            detach();
        } else if (index_ == 0 && link) {
            log::info("{}: {} has appeared", info_.name, info_.linux_name);
            if (const Result<> attached = attach(*link); !attached) {
                log::warning("{}: {}", info_.name, attached.error().message);
            }
        }
    }

    LinkState read_link() override {
        const std::optional<LinuxLink> link = LinuxLink::look_up(info_.linux_name);
        follow(link);
        std::ranges::for_each(queues_, &PacketQueue::clear_error);
        const bool usable = link && claim_;
        return {.up = usable && link->running,
                .point_to_point = point_to_point_,
                .mtu = usable ? std::min(link->mtu, info_.mtu) : info_.mtu};
    }

    std::deque<PacketQueue> queues_;
    int index_ = 0;         ///< Of the device that it last tried to use, while that is there.
    FileDescriptor claim_;  ///< Open while it does use it.
    FileDescriptor promiscuity_;
    bool promiscuous_ = false;
    bool point_to_point_ = false;
};

}  // namespace

std::uint16_t packet_socket_mtu(const PortConfig& config) {
    const std::optional<LinuxLink> link = LinuxLink::look_up(config.device.target);
    return link ? link->mtu : config.mtu.value_or(ethernet::default_mtu);
}

Result<std::unique_ptr<Port>> open_packet_socket_port(const PortConfig& config, PortId id,
                                                      std::span<const WorkerPlace> workers) {
    auto port = std::make_unique<PacketSocketPort>();
    TRY(port->start(config, id, workers));
    return port;
}

}  // namespace ramify
