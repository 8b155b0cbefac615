#include "dataplane/tables/tunnel_index.hpp"

#include "dataplane/tables/virtual_port.hpp"

namespace ramify {

Port& tunnel_port() {
    static VirtualPort port({{2, 0, 0, 0, 0, 0}}, true);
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
