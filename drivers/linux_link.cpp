#include "drivers/linux_link.hpp"

#include <algorithm>
#include <cstring>
#include <memory>
#include <vector>

#include <linux/if_packet.h>
#include <net/if.h>
#include <net/if_arp.h>
#include <netinet/in.h>
#include <sys/ioctl.h>
#include <sys/socket.h>

#include "common/limits.hpp"
#include "common/text.hpp"

namespace ramify {
namespace {

std::string suggest_link(const std::string& name) {
    const std::unique_ptr<struct if_nameindex, decltype(&if_freenameindex)> links(if_nameindex(),
                                                                                  if_freenameindex);
    std::vector<std::string_view> names;
    for (const auto* link = links.get(); link != nullptr && link->if_index != 0; ++link) {
        names.emplace_back(link->if_name);
    }
    return suggest(name, names);
}

}  // namespace

std::optional<LinuxLink> LinuxLink::look_up(const std::string& name) {
    const FileDescriptor socket(::socket(AF_UNIX, SOCK_DGRAM | SOCK_CLOEXEC, 0));
    bool found = true;
    const auto ask = [&](unsigned long question) {
        ifreq request{};
        name.copy(request.ifr_name, sizeof request.ifr_name - 1);
        found = found && ::ioctl(socket.get(), question, &request) == 0;
        return request;
    };
    const sockaddr address = ask(SIOCGIFHWADDR).ifr_hwaddr;
    const int flags = ask(SIOCGIFFLAGS).ifr_flags;
    LinuxLink link{
        .index = ask(SIOCGIFINDEX).ifr_ifindex,
        .mtu = static_cast<std::uint16_t>(std::min<int>(ask(SIOCGIFMTU).ifr_mtu, limits::max_mtu)),
        .ethernet = address.sa_family == ARPHRD_ETHER || address.sa_family == ARPHRD_LOOPBACK,
        .running = (flags & IFF_RUNNING) != 0,
    };
    link.point_to_point =
        !link.ethernet && ((flags & IFF_POINTOPOINT) != 0 || address.sa_family == ARPHRD_NONE ||
                           address.sa_family == ARPHRD_RAWIP);
    std::memcpy(link.mac.bytes.data(), address.sa_data, link.mac.bytes.size());
    return found ? std::optional(link) : std::nullopt;
}

Result<LinuxLink> LinuxLink::find(const std::string& name) {
    if (const auto link = look_up(name)) {
        return *link;
    }
    return fail(ErrorCode::not_found, "Linux has no interface {} in this namespace; {}",
                quote(name), suggest_link(name));
}

std::vector<Address> linux_addresses(const std::string& name) {
    // Unlike getifaddrs, this does not describe every link, of which there can be thousands.
    const FileDescriptor socket(::socket(AF_INET, SOCK_DGRAM | SOCK_CLOEXEC, 0));
    ifconf list{};
    ::ioctl(socket.get(), SIOCGIFCONF, &list);
    std::vector<ifreq> all(list.ifc_len / sizeof(ifreq));
    list.ifc_req = all.data();
    ::ioctl(socket.get(), SIOCGIFCONF, &list);
    all.resize(std::min(all.size(), list.ifc_len / sizeof(ifreq)));

    std::vector<Address> addresses;
    for (const ifreq& entry : all) {
        if (const std::string_view label = entry.ifr_name;
            label.substr(0, label.find(':')) == name) {
            sockaddr_in address{};
            std::memcpy(&address, &entry.ifr_addr, sizeof address);
            addresses.emplace_back(ntohl(address.sin_addr.s_addr));
        }
    }
    return addresses;
}

Result<FileDescriptor> open_packet_socket() {
    FileDescriptor socket(::socket(AF_PACKET, SOCK_RAW | SOCK_CLOEXEC, 0));
    if (!socket) {
        return invalid("cannot open a packet socket: {}; run as root or with CAP_NET_RAW",
                       errno_text());
    }
    return socket;
}

Result<FileDescriptor> claim_frames(const LinuxLink& link, MacAddress mac) {
    FileDescriptor socket = TRY(open_packet_socket());
    const auto accept = [&](unsigned short type) {
        packet_mreq request{.mr_ifindex = link.index, .mr_type = type};
        request.mr_alen = type == PACKET_MR_UNICAST ? mac.bytes.size() : 0;
        std::ranges::copy(mac.bytes, request.mr_address);
        return ::setsockopt(socket.get(), SOL_PACKET, PACKET_ADD_MEMBERSHIP, &request,
                            sizeof request) == 0;
    };
    if (!accept(PACKET_MR_ALLMULTI) ||
        (link.ethernet && mac != link.mac && !accept(PACKET_MR_UNICAST))) {
        return invalid("cannot make the device accept all multicast: {}", errno_text());
    }
    return socket;
}

Result<FileDescriptor> claim_all_frames(int link_index) {
    FileDescriptor socket = TRY(open_packet_socket());
    const packet_mreq request{.mr_ifindex = link_index, .mr_type = PACKET_MR_PROMISC};
    if (::setsockopt(socket.get(), SOL_PACKET, PACKET_ADD_MEMBERSHIP, &request, sizeof request) !=
        0) {
        return invalid("cannot make the device promiscuous, as a bridge needs: {}", errno_text());
    }
    return socket;
}

}  // namespace ramify
