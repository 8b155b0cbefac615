#include "rpc/acceptor.hpp"

#include <algorithm>
#include <array>

#include <netdb.h>
#include <netinet/in.h>
#include <netinet/tcp.h>
#include <poll.h>
#include <sys/eventfd.h>
#include <sys/socket.h>

namespace ramify {
namespace {

/// Bounds the time that handshakes take from the daemon.
constexpr std::chrono::milliseconds accept_interval{5};

std::uint64_t cookie_of(int socket) {
    std::uint64_t cookie = 0;
    socklen_t length = sizeof(cookie);
    return ::getsockopt(socket, SOL_SOCKET, SO_COOKIE, &cookie, &length) == 0 ? cookie : 0;
}

}  // namespace

Acceptor::Acceptor(const FileDescriptor& socket, ListenerSettings settings,
                   std::function<void(int)> take)
    : socket_(socket),
      settings_(std::move(settings)),
      take_(std::move(take)),
      wake_(::eventfd(0, EFD_CLOEXEC)) {
    if (!wake_) {
        throw StartError("cannot accept connections: {}", errno_text());
    }
    thread_ = std::jthread([this](const std::stop_token& stop) { run(stop); });
}

void Acceptor::run(const std::stop_token& stop) {
    const std::stop_callback wake(stop, [this] { ::eventfd_write(wake_.get(), 1); });
    std::array<pollfd, 2> awaited{{{socket_.get(), POLLIN, 0}, {wake_.get(), POLLIN, 0}}};
    while (!stop.stop_requested()) {
        ::poll(awaited.data(), awaited.size(), -1);
        if (awaited[0].revents != 0 && accept_one()) {
            std::this_thread::sleep_for(accept_interval);
        }
    }
}

/// False after a refusal, which is cheap and must not delay other hosts.
bool Acceptor::accept_one() {
    sockaddr_storage storage{};
    auto* peer = reinterpret_cast<sockaddr*>(&storage);
    socklen_t length = sizeof(storage);
    const int number = ::accept4(socket_.get(), peer, &length, SOCK_NONBLOCK | SOCK_CLOEXEC);
    if (number < 0) {
        return true;
    }
    std::array<char, NI_MAXHOST> text{};
    ::getnameinfo(peer, length, text.data(), text.size(), nullptr, 0, NI_NUMERICHOST);
    const std::string host = text.data();
    if (const Result<> room = check_room(host); !room) {
        refusals_.write(log::Level::warning, fmt::format("api: refused a connection from {}: {}",
                                                         host, room.error().message));
        ::close(number);
        return false;
    }
    const int on = 1;
    ::setsockopt(number, IPPROTO_TCP, TCP_NODELAY, &on, sizeof(on));
    taken_.push_back({number, cookie_of(number), host});
    take_(number);
    return true;
}

Result<> Acceptor::check_room(const std::string& host) {
    std::erase_if(taken_, [](const Taken& each) { return cookie_of(each.number) != each.cookie; });
    if (std::ranges::count(taken_, host, &Taken::host) >= settings_.max_connections_per_host) {
        return fail(ErrorCode::full, "it has {}; raise max_connections_per_host for more",
                    settings_.max_connections_per_host);
    }
    if (taken_.size() >= settings_.max_connections) {
        return fail(ErrorCode::full, "{} are open; raise max_connections for more", taken_.size());
    }
    return {};
}

}  // namespace ramify
