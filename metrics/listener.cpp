#include "metrics/listener.hpp"

#include <algorithm>
#include <array>
#include <list>
#include <thread>

#include <netdb.h>
#include <netinet/tcp.h>
#include <pthread.h>
#include <sys/eventfd.h>

#include "common/log.hpp"
#include "metrics/process.hpp"
#include "metrics/visit.hpp"
#include "rpc/tcp.hpp"

namespace ramify::metrics {
namespace {

using namespace std::chrono_literals;

/// A page can have megabytes.
constexpr std::ptrdiff_t most_pages_held = 8;
constexpr int accepts_a_turn = 16;

std::string host_of(const sockaddr_storage& peer, socklen_t size) {
    std::array<char, NI_MAXHOST> host{};
    ::getnameinfo(reinterpret_cast<const sockaddr*>(&peer), size, host.data(), host.size(), nullptr,
                  0, NI_NUMERICHOST);
    return host.data();
}

}  // namespace

/// A listening socket under one set of settings.
class Listener::Post {
public:
    using Clock = Visit::Clock;

    Post(const Listener& owner, ListenerSettings settings, FileDescriptor socket,
         FileDescriptor bell, TlsContext tls)
        : owner_(owner),
          settings_(std::move(settings)),
          socket_(std::move(socket)),
          bell_(std::move(bell)),
          tls_(std::move(tls)),
          thread_([this](const std::stop_token& stop) { run(stop); }) {}

    const ListenerSettings& settings() const { return settings_; }

    FileDescriptor give_up_socket() {
        thread_ = {};
        return std::move(socket_);
    }

private:
    void run(const std::stop_token& stop) {
        ::pthread_setname_np(::pthread_self(), "metrics");
        const std::stop_callback wake(stop, [this] { ::eventfd_write(bell_.get(), 1); });
        while (!stop.stop_requested()) {
            take_turn();
        }
    }

    void take_turn() {
        const bool is_resting = Clock::now() < rest_until_;
        std::vector<pollfd> watched{{bell_.get(), POLLIN, 0},
                                    {is_resting ? -1 : socket_.get(), POLLIN, 0}};
        std::ranges::transform(visits_, std::back_inserter(watched), &Visit::awaited);
        ::poll(watched.data(), watched.size(), visits_.empty() && !is_resting ? -1 : 250);

        const Clock::time_point now = Clock::now();
        auto event = watched.begin() + 2;
        visits_.remove_if([&](Visit& visit) {
            const bool is_ready = (event++)->revents != 0;
            return (is_ready && !visit.advance(settings_, [this] { return scrape(); })) ||
                   visit.deadline() < now;
        });
        while (std::ranges::count_if(visits_, &Visit::holds_page) > most_pages_held) {
            visits_.erase(std::ranges::find_if(visits_, &Visit::holds_page));
        }
        for (int i = 0; watched[1].revents != 0 && i < accepts_a_turn && accept(); ++i) {
        }
    }

    bool accept() {
        sockaddr_storage peer{};
        socklen_t size = sizeof peer;
        FileDescriptor socket(::accept4(socket_.get(), reinterpret_cast<sockaddr*>(&peer), &size,
                                        SOCK_NONBLOCK | SOCK_CLOEXEC));
        if (!socket) {
            if (errno == EMFILE || errno == ENFILE || errno == ENOBUFS || errno == ENOMEM) {
                rest_until_ = Clock::now() + 250ms;
            }
            return false;
        }
        const int on = 1;
        ::setsockopt(socket.get(), IPPROTO_TCP, TCP_NODELAY, &on, sizeof on);
        const std::string host = host_of(peer, size);
        make_room(settings_.max_connections_per_host,
                  [&](const Visit& visit) { return visit.host() == host; });
        make_room(settings_.max_connections, [](const Visit&) { return true; });
        follow_renewal();
        visits_.emplace_back(std::move(socket), host, tls_);
        return true;
    }

    /// The oldest goes, since refusing the newest would let silent clients shut a scraper out.
    void make_room(std::uint32_t limit, const std::function<bool(const Visit&)>& counts) {
        if (std::ranges::count_if(visits_, counts) < std::max(limit, 1U)) {
            return;
        }
        const auto idle = std::ranges::find_if(
            visits_, [&](const Visit& visit) { return counts(visit) && !visit.holds_page(); });
        visits_.erase(idle != visits_.end() ? idle : std::ranges::find_if(visits_, counts));
    }

    /// While the files are half replaced, the old ones hold.
    void follow_renewal() {
        if (settings_.tls && Clock::now() - tls_read_at_ >= 1s) {
            tls_read_at_ = Clock::now();
            tls_ = load_tls(*settings_.tls).value_or(tls_);
        }
    }

    /// A page is served again for a moment, so that eager clients leave the daemon its time.
    Visit::Text scrape() {
        if (const auto start = Clock::now(); start >= page_expires_) {
            Page page;
            describe_process(page, owner_.program_);
            owner_.collect_(page);
            page_ = std::make_shared<const std::string>(page.text());
            const auto end = Clock::now();
            page_expires_ = end + std::min<Clock::duration>(4 * (end - start), 1s);
        }
        return page_;
    }

    const Listener& owner_;
    const ListenerSettings settings_;
    FileDescriptor socket_;
    FileDescriptor bell_;
    TlsContext tls_;
    Clock::time_point tls_read_at_ = Clock::now();
    Clock::time_point rest_until_;
    std::list<Visit> visits_;  ///< The oldest first.
    Visit::Text page_;
    Clock::time_point page_expires_;
    std::jthread thread_;
};

Listener::Listener(std::string program, const ListenerSettings& settings, Collect collect)
    : program_(std::move(program)), collect_(std::move(collect)) {
    value_or_throw(listen(settings));
}

Listener::~Listener() = default;

Result<> Listener::listen(const ListenerSettings& settings) {
    if (!settings.address) {
        post_.reset();
        return {};
    }
    if (post_ && post_->settings() == settings) {
        return {};
    }
    TlsContext tls;
    if (settings.tls) {
        tls = TRY(within("[tls]", load_tls(*settings.tls)));
    }
    FileDescriptor bell(::eventfd(0, EFD_CLOEXEC));
    if (!bell) {
        return fail(ErrorCode::unavailable, "[metrics]: cannot start: {}", errno_text());
    }
    FileDescriptor socket;
    if (post_ && post_->settings().address == settings.address) {
        socket = post_->give_up_socket();
    } else {
        socket = TRY(within("[metrics]", listen_on(*settings.address)));
    }
    post_.reset();
    post_ = std::make_unique<Post>(*this, settings, std::move(socket), std::move(bell), tls);
    log::info("metrics at {}://{}/metrics", tls ? "https" : "http", settings.address->to_string());
    return {};
}

}  // namespace ramify::metrics
