#include "metrics/visit.hpp"

#include <array>

#include <openssl/err.h>
#include <openssl/ssl.h>
#include <sys/socket.h>

#include "common/log.hpp"
#include "common/text.hpp"

namespace ramify::metrics {

Visit::Visit(FileDescriptor socket, std::string host, const TlsContext& tls)
    : socket_(std::move(socket)),
      host_(std::move(host)),
      is_tls_(tls != nullptr),
      tls_(tls ? SSL_new(tls.get()) : nullptr, SSL_free) {
    if (tls_) {
        SSL_set_fd(tls_.get(), socket_.get());
        SSL_set_mode(tls_.get(), SSL_MODE_ENABLE_PARTIAL_WRITE);
        SSL_set_accept_state(tls_.get());
    }
}

bool Visit::advance(const ListenerSettings& settings, const std::function<Text()>& scrape) {
    Step step = is_tls_ && !tls_ ? Step::over : Step::moved;
    while (step == Step::moved) {
        ERR_clear_error();
        switch (stage_) {
            case Stage::asking:
                step = take_request(settings, scrape);
                break;
            case Stage::answering:
                step = send_answer();
                break;
            case Stage::leaving:
                step = linger();
                break;
        }
    }
    return step == Step::waits;
}

Visit::Step Visit::outcome_of(long result, short needs) {
    if (result > 0) {
        return Step::moved;
    }
    if (!tls_) {
        awaited_ = needs;
        return result < 0 && errno == EAGAIN ? Step::waits : Step::over;
    }
    const int fault = SSL_get_error(tls_.get(), static_cast<int>(result));
    if (fault == SSL_ERROR_SSL) {
        const char* reason = ERR_reason_error_string(ERR_peek_error());
        log::debug("metrics: TLS with {} failed: {}", host_, reason != nullptr ? reason : "?");
        // The client is to get the alert, which a reset would overtake.
        ::shutdown(socket_.get(), SHUT_WR);
        body_.reset();
        stage_ = Stage::leaving;
        return Step::moved;
    }
    awaited_ = fault == SSL_ERROR_WANT_WRITE ? POLLOUT : POLLIN;
    return fault == SSL_ERROR_WANT_READ || fault == SSL_ERROR_WANT_WRITE ? Step::waits : Step::over;
}

Visit::Step Visit::take_request(const ListenerSettings& settings,
                                const std::function<Text()>& scrape) {
    std::array<char, longest_request> buffer{};
    const std::size_t room = longest_request - request_.size();
    const long size = tls_ ? SSL_read(tls_.get(), buffer.data(), static_cast<int>(room))
                           : ::recv(socket_.get(), buffer.data(), room, 0);
    if (size <= 0) {
        return outcome_of(size, POLLIN);
    }
    request_.append(buffer.data(), size);
    const X509* client = tls_ ? SSL_get0_peer_certificate(tls_.get()) : nullptr;
    if (tls_ && (client == nullptr || settings.access_of(names_in(*client)) == Privilege::none)) {
        log::debug("metrics: the certificate of {} has no name that is listed", host_);
        refuse("403 Forbidden", "add a name of your certificate to read_only in [metrics]");
    } else if (request_.contains("\n\r\n") || request_.contains("\n\n")) {
        answer(trim(std::string_view(request_).substr(0, request_.find_first_of("\r\n"))), scrape);
    } else if (request_.size() == longest_request) {
        refuse("431 Request Header Fields Too Large", "a request may have 8192 bytes");
    } else if (request_.starts_with('\x16')) {
        refuse("400 Bad Request", "this listener is plain; use http, or remove plain = true");
    }
    return Step::moved;
}

void Visit::answer(std::string_view line, const std::function<Text()>& scrape) {
    const std::vector<std::string_view> words = split(line, ' ');
    if (words.size() != 3 || !words[2].starts_with("HTTP/1.")) {
        refuse("400 Bad Request", "send: GET /metrics HTTP/1.1");
    } else if (words[0] != "GET" && words[0] != "HEAD") {
        refuse("405 Method Not Allowed", "use GET", "Allow: GET, HEAD\r\n");
    } else if (words[1].substr(0, words[1].find('?')) != "/metrics") {
        refuse("404 Not Found", "ask for /metrics");
    } else {
        const Text page = scrape();
        start_answer("200 OK", "text/plain; version=0.0.4", page->size(), "");
        body_ = words[0] == "GET" ? page : nullptr;
    }
}

void Visit::refuse(std::string_view status, std::string_view why, std::string_view headers) {
    start_answer(status, "text/plain", why.size() + 1, headers);
    if (!request_.starts_with("HEAD ")) {
        head_ += fmt::format("{}\n", why);
    }
}

void Visit::start_answer(std::string_view status, std::string_view type, std::size_t length,
                         std::string_view headers) {
    head_ = fmt::format(
        "HTTP/1.1 {}\r\nContent-Type: {}; charset=utf-8\r\nContent-Length: {}\r\n"
        "Connection: close\r\n{}\r\n",
        status, type, length, headers);
    stage_ = Stage::answering;
    deadline_ = Clock::now() + time_to_read;
}

Visit::Step Visit::send_answer() {
    std::string_view rest = std::string_view(head_).substr(std::min(sent_, head_.size()));
    if (rest.empty() && body_) {
        rest = std::string_view(*body_).substr(sent_ - head_.size());
    }
    if (rest.empty()) {
        if (tls_) {
            SSL_shutdown(tls_.get());
        }
        ::shutdown(socket_.get(), SHUT_WR);
        body_.reset();
        stage_ = Stage::leaving;
        return Step::moved;
    }
    const long size = tls_ ? SSL_write(tls_.get(), rest.data(), static_cast<int>(rest.size()))
                           : ::send(socket_.get(), rest.data(), rest.size(), MSG_NOSIGNAL);
    sent_ += std::max(size, 0L);
    return outcome_of(size, POLLOUT);
}

/// Closing a socket with unread input resets it, and the client could lose the answer.
Visit::Step Visit::linger() {
    std::array<char, longest_request> unread{};
    const long size = ::recv(socket_.get(), unread.data(), unread.size(), 0);
    awaited_ = POLLIN;
    return size > 0 || (size < 0 && errno == EAGAIN) ? Step::waits : Step::over;
}

}  // namespace ramify::metrics
