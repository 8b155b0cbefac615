#include "rpc/tcp.hpp"

#include <memory>

#include <netdb.h>
#include <netinet/in.h>
#include <sys/socket.h>

namespace ramify {
namespace {

using AddressList = std::unique_ptr<addrinfo, decltype(&freeaddrinfo)>;

Result<AddressList> resolve(const HostPort& address) {
    const addrinfo wanted{.ai_flags = AI_NUMERICSERV, .ai_socktype = SOCK_STREAM};
    addrinfo* found = nullptr;
    const int fault =
        ::getaddrinfo(address.host.c_str(), std::to_string(address.port).c_str(), &wanted, &found);
    if (fault != 0) {
        return fail(ErrorCode::not_found, "cannot find the address of {}: {}", address.host,
                    ::gai_strerror(fault));
    }
    return AddressList(found, freeaddrinfo);
}

void set_socket_option(const FileDescriptor& socket, int level, int name, const auto& value) {
    ::setsockopt(socket.get(), level, name, &value, sizeof(value));
}

}  // namespace

Result<FileDescriptor> listen_on(const HostPort& address) {
    const AddressList found = TRY(resolve(address));
    FileDescriptor socket(
        ::socket(found->ai_family, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0));
    if (socket) {
        set_socket_option(socket, SOL_SOCKET, SO_REUSEADDR, 1);
        // A twin gets its address only after the daemons have started.
        set_socket_option(socket, IPPROTO_IP, IP_FREEBIND, 1);
        if (found->ai_family == AF_INET6) {
            set_socket_option(socket, IPPROTO_IPV6, IPV6_V6ONLY, 0);
        }
    }
    if (!socket || ::bind(socket.get(), found->ai_addr, found->ai_addrlen) != 0 ||
        ::listen(socket.get(), SOMAXCONN) != 0) {
        const int number = errno;
        return invalid("cannot listen on {}: {}; choose another {}", address.to_string(),
                       errno_text(number),
                       number == EADDRINUSE || number == EACCES ? "port" : "address");
    }
    return socket;
}

Result<FileDescriptor> connect_to(const HostPort& address, std::chrono::seconds patience) {
    const AddressList found = TRY(resolve(address));
    int number = 0;
    for (const addrinfo* each = found.get(); each != nullptr; each = each->ai_next) {
        FileDescriptor socket(::socket(each->ai_family, SOCK_STREAM | SOCK_CLOEXEC, 0));
        set_socket_option(socket, SOL_SOCKET, SO_SNDTIMEO, timeval{.tv_sec = patience.count()});
        set_socket_option(socket, SOL_SOCKET, SO_RCVTIMEO, timeval{.tv_sec = patience.count()});
        if (::connect(socket.get(), each->ai_addr, each->ai_addrlen) == 0) {
            return socket;
        }
        number = errno == EINPROGRESS ? ETIMEDOUT : errno;
    }
    return fail(ErrorCode::unavailable, "{}", errno_text(number));
}

}  // namespace ramify
