#include "hosts/socket.hpp"

#include <cstring>

#include <linux/sock_diag.h>
#include <sys/socket.h>

#include "hosts/pieces.hpp"

namespace ramify::hosts {
namespace {

/// Linux lowers it to net.core.rmem_max or wmem_max.
constexpr int socket_buffer_size = 4 << 20;

template <class T>
bool set_option(int socket, int level, int name, const T& value) {
    return ::setsockopt(socket, level, name, &value, sizeof value) == 0;
}

bool prepare(int socket, bool is_shared) {
    return set_option(socket, SOL_SOCKET, SO_REUSEADDR, is_shared ? 1 : 0) &&
           set_option(socket, SOL_SOCKET, SO_RCVBUF, socket_buffer_size) &&
           set_option(socket, SOL_SOCKET, SO_SNDBUF, socket_buffer_size) &&
           set_option(socket, IPPROTO_IP, IP_PKTINFO, 1) &&
           set_option(socket, IPPROTO_IP, IP_RECVOPTS, 1) &&
           // Or it would get the groups that other programs have joined.
           set_option(socket, IPPROTO_IP, IP_MULTICAST_ALL, 0) &&
           // A copy's path is not the original's, so the root cannot learn its MTU.
           set_option(socket, IPPROTO_IP, IP_MTU_DISCOVER, IP_PMTUDISC_OMIT);
}

std::string_view bind_advice(int error) {
    switch (error) {
        case EADDRINUSE:
            return "; choose another port, or stop the program that has it";
        case EACCES:
            return "; choose a port from 1024 up";
        case EADDRNOTAVAIL:
            return "; name one of this host's addresses";
        default:
            return "";
    }
}

void read_details(msghdr& message, UdpSocket::Arrival& arrival) {
    for (cmsghdr* each = CMSG_FIRSTHDR(&message); each != nullptr;
         each = CMSG_NXTHDR(&message, each)) {
        if (each->cmsg_type == IP_PKTINFO) {
            in_pktinfo info{};
            std::memcpy(&info, CMSG_DATA(each), sizeof info);
            arrival.destination.address = Address(ntohl(info.ipi_addr.s_addr));
            arrival.is_unicast = info.ipi_addr.s_addr == info.ipi_spec_dst.s_addr;
        } else if (each->cmsg_type == IP_RECVOPTS) {
            arrival.root = find_root_option({CMSG_DATA(each), each->cmsg_len - CMSG_LEN(0)});
        }
    }
}

/// What one of sendmmsg's headers points to.
struct Envelope {
    sockaddr_in destination;
    std::array<iovec, 2> parts;
    alignas(cmsghdr) std::array<char, CMSG_SPACE(sizeof(in_pktinfo))> details;

    msghdr fill(const UdpSocket::Departure& departure) {
        const auto part = [](Bytes bytes) {
            return iovec{const_cast<std::uint8_t*>(bytes.data()), bytes.size()};
        };
        *this = {to_socket_address(departure.destination),
                 {part(departure.head), part(departure.body)}};
        msghdr message{&destination, sizeof destination, parts.data(), parts.size()};
        if (departure.source != Address()) {
            const cmsghdr header{CMSG_LEN(sizeof(in_pktinfo)), IPPROTO_IP, IP_PKTINFO};
            const in_pktinfo info{.ipi_spec_dst = {htonl(departure.source.bits())}};
            std::memcpy(details.data(), &header, sizeof header);
            std::memcpy(&details[CMSG_LEN(0)], &info, sizeof info);
            message.msg_control = details.data();
            message.msg_controllen = details.size();
        }
        return message;
    }
};

}  // namespace

sockaddr_in to_socket_address(Endpoint endpoint) {
    return {AF_INET, htons(endpoint.port), {htonl(endpoint.address.bits())}};
}

Endpoint from_socket_address(const sockaddr_in& address) {
    return {Address(ntohl(address.sin_addr.s_addr)), ntohs(address.sin_port)};
}

Result<UdpSocket> UdpSocket::open(Endpoint local) {
    UdpSocket made;
    made.descriptor_ =
        FileDescriptor(::socket(AF_INET, SOCK_DGRAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0));
    sockaddr_in address = to_socket_address(local);
    auto* generic = reinterpret_cast<sockaddr*>(&address);
    socklen_t size = sizeof address;
    if (!made.descriptor_ || !prepare(made.descriptor(), local.address.is_multicast()) ||
        ::bind(made.descriptor(), generic, size) != 0 ||
        ::getsockname(made.descriptor(), generic, &size) != 0) {
        const int error = errno;
        return invalid("cannot listen on UDP {}: {}{}", local, errno_text(error),
                       bind_advice(error));
    }
    made.local_ = from_socket_address(address);
    made.buffer_.resize(udp::max_payload);
    return made;
}

Result<UdpSocket> UdpSocket::join(Endpoint group, Address own) {
    UdpSocket made = TRY(open(group));
    const ip_mreq request{{htonl(group.address.bits())}, {htonl(own.bits())}};
    if (!set_option(made.descriptor(), IPPROTO_IP, IP_ADD_MEMBERSHIP, request)) {
        return invalid("cannot join {} on the interface of {}: {}", group.address, own,
                       errno_text());
    }
    return made;
}

std::optional<UdpSocket::Arrival> UdpSocket::receive() {
    sockaddr_in source{};
    iovec part{buffer_.data(), buffer_.size()};
    alignas(cmsghdr) std::array<char, 128> details{};
    msghdr message{&source, sizeof source, &part, 1, details.data(), details.size()};
    const ssize_t size = ::recvmsg(descriptor(), &message, 0);
    if (size < 0) {
        return std::nullopt;
    }
    Arrival arrival{.source = from_socket_address(source),
                    .destination = local_,
                    .payload = Bytes(buffer_).first(size)};
    read_details(message, arrival);
    return arrival;
}

std::expected<std::size_t, int> UdpSocket::send(std::span<const Departure> departures) const {
    std::array<Envelope, most_at_once> envelopes;
    std::array<mmsghdr, most_at_once> headers;
    const std::size_t count = std::min(departures.size(), most_at_once);
    for (std::size_t i = 0; i < count; ++i) {
        headers[i] = {envelopes[i].fill(departures[i])};
    }
    const int sent = ::sendmmsg(descriptor(), headers.data(), count, 0);
    if (sent < 0) {
        return std::unexpected(errno);
    }
    return sent;
}

int UdpSocket::send(const Departure& departure) const {
    const auto sent = send({&departure, 1});
    return sent ? 0 : sent.error();
}

std::uint32_t UdpSocket::overflows() const {
    std::array<std::uint32_t, SK_MEMINFO_VARS> values{};
    socklen_t size = sizeof values;
    ::getsockopt(descriptor(), SOL_SOCKET, SO_MEMINFO, values.data(), &size);
    return values[SK_MEMINFO_DROPS];
}

}  // namespace ramify::hosts
