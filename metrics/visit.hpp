#pragma once

#include <chrono>
#include <functional>
#include <memory>

#include <poll.h>

#include "common/file_descriptor.hpp"
#include "rpc/tls.hpp"

namespace ramify::metrics {

/// One connection, which carries one HTTP request. Nothing here waits for the client.
class Visit {
public:
    using Clock = std::chrono::steady_clock;
    using Text = std::shared_ptr<const std::string>;

    static constexpr std::size_t longest_request = 8192;
    static constexpr std::chrono::seconds time_to_ask{5};  ///< With the TLS handshake.
    static constexpr std::chrono::seconds time_to_read{10};

    /// `socket` must not block. `tls` is null for plain TCP.
    Visit(FileDescriptor socket, std::string host, const TlsContext& tls);

    /// Does what can be done now. False once it is over.
    bool advance(const ListenerSettings& settings, const std::function<Text()>& scrape);

    pollfd awaited() const { return {socket_.get(), awaited_, 0}; }
    Clock::time_point deadline() const { return deadline_; }
    const std::string& host() const { return host_; }
    /// Whether it holds a page that the client has yet to take.
    bool holds_page() const { return body_ != nullptr; }

private:
    enum class Stage : std::uint8_t { asking, answering, leaving };
    enum class Step : std::uint8_t { moved, waits, over };

    Step take_request(const ListenerSettings& settings, const std::function<Text()>& scrape);
    void answer(std::string_view line, const std::function<Text()>& scrape);
    void refuse(std::string_view status, std::string_view why, std::string_view headers = "");
    void start_answer(std::string_view status, std::string_view type, std::size_t length,
                      std::string_view headers);
    Step send_answer();
    Step linger();
    /// What a read or a write that returned `result` means.
    Step outcome_of(long result, short needs);

    FileDescriptor socket_;
    std::string host_;
    bool is_tls_;
    std::unique_ptr<SSL, void (*)(SSL*)> tls_;
    Clock::time_point deadline_ = Clock::now() + time_to_ask;
    Stage stage_ = Stage::asking;
    short awaited_ = POLLIN;
    std::string request_;
    std::string head_;
    Text body_;
    std::size_t sent_ = 0;  ///< Of the two.
};

}  // namespace ramify::metrics
