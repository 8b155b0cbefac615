#include "dataplane/tables/tunnel_index.hpp"

namespace ramify {
namespace {

class TunnelPort final : public Port {
public:
    TunnelPort() {
        info_ = {.mac = {{2, 0, 0, 0, 0, 0}}, .mtu = limits::max_mtu};
        refresh_link();
    }

    std::size_t receive(QueueId /*queue*/, std::span<rte_mbuf*> /*buffers*/) override { return 0; }
    std::size_t send(QueueId /*queue*/, std::span<rte_mbuf*> /*buffers*/) override { return 0; }
    DeviceCounters read_counters() override { return {}; }

private:
    LinkState read_link() override {
        return {.up = true, .point_to_point = true, .mtu = info_.mtu};
    }
};

}  // namespace

Port& tunnel_port() {
    static TunnelPort port;
    return port;
}

void TunnelIndex::add(const TunnelLink& link, InterfaceId id) {
    tunnels_.set(Identity(link), id);
    count_ends(link, +1);
}

void TunnelIndex::remove(const TunnelLink& link) {
    tunnels_.erase(Identity(link));
    count_ends(link, -1);
}

void TunnelIndex::count_ends(const TunnelLink& link, int change) {
    for (const Ends ends : {Ends{link.local, link.remote}, Ends{link.local, Address()}}) {
        const int* before = ends_.find(ends);
        if (const int count = (before != nullptr ? *before : 0) + change) {
            ends_.set(ends, count);
        } else {
            ends_.erase(ends);
        }
    }
}

}  // namespace ramify
