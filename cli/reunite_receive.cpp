#include <climits>

#include "cli/reunite.hpp"
#include "cli/reunite_session.hpp"
#include "common/printable.hpp"
#include "common/text.hpp"
#include "hosts/options.hpp"
#include "hosts/socket.hpp"

namespace ramify {
namespace {

/// Where datagrams go: to standard output as lines, or to a socket as they are.
class Outlet {
public:
    explicit Outlet(Session& session) : session_(session) {}

    Result<> relay_to(std::string_view text, Endpoint root) {
        destination_ = TRY(hosts::resolve_endpoint(text, loopback_address));
        if (destination_ == root) {
            return invalid("{} is the root, so each datagram would come back; choose another port",
                           root);
        }
        socket_ = TRY(hosts::UdpSocket::open({}));
        return {};
    }

    /// Returns false if that was the end: the reader has gone, or a signal came.
    Result<bool> put(std::string datagram) {
        if (socket_) {
            return relay(*socket_, datagram);
        }
        if (is_terminal_) {
            datagram = printable(datagram);
        }
        datagram += '\n';
        return print(datagram);
    }

    /// Is ready once the reader has gone.
    pollfd hangup() const { return {socket_ ? -1 : STDOUT_FILENO}; }
    std::uint64_t drops() const { return drops_; }

private:
    Result<bool> print(std::string_view text) {
        while (!text.empty() && session_.wait(STDOUT_FILENO, POLLOUT)) {
            // More might block, and a signal would have to wait for the reader.
            const std::string_view part = text.substr(0, PIPE_BUF);
            const ssize_t size = ::write(STDOUT_FILENO, part.data(), part.size());
            if (size >= 0) {
                text.remove_prefix(size);
            } else if (errno == EPIPE) {
                break;
            } else if (errno != EAGAIN) {
                return invalid("cannot write the output: {}", errno_text());
            }
        }
        return text.empty();
    }

    bool relay(const hosts::UdpSocket& socket, std::string_view datagram) {
        const Bytes bytes(reinterpret_cast<const std::uint8_t*>(datagram.data()), datagram.size());
        int error = 0;
        while ((error = socket.send({{}, destination_, bytes})) == EAGAIN) {
            if (!session_.wait(socket.descriptor(), POLLOUT)) {
                return false;
            }
        }
        if (error != 0 && ++drops_ == 1) {
            tell_user(fmt::format("cannot relay to {}: {} (more are counted as relay_drops)",
                                  destination_, errno_text(error)));
        }
        return true;
    }

    Session& session_;
    std::optional<hosts::UdpSocket> socket_;
    Endpoint destination_;
    bool is_terminal_ = ::isatty(STDOUT_FILENO) != 0;
    std::uint64_t drops_ = 0;
};

Result<std::chrono::milliseconds> read_silence(const std::optional<std::string>& text) {
    using std::chrono::milliseconds;
    if (!text) {
        return reunite::forever;
    }
    return std::chrono::ceil<milliseconds>(
        TRY(parse_duration(*text, milliseconds(1), std::chrono::days(365))));
}

Result<> pass_on(Session& session, reunite::Receiver& receiver, Outlet& outlet,
                 const ReceiveOptions& options, std::chrono::milliseconds timeout) try {
    for (std::uint64_t done = 0; options.count == 0 || done < options.count;) {
        std::array wanted{pollfd{receiver.descriptor(), POLLIN}, outlet.hangup()};
        const bool is_ready = session.wait(wanted, hosts::Deadline(timeout));
        if (session.is_interrupted() || wanted[1].revents != 0) {
            break;
        }
        if (!is_ready) {
            if (done > 0 && options.count == 0) {
                break;
            }
            return invalid(
                "nothing came from {} for {}, after {}; check the sender, or raise "
                "--timeout",
                options.root, format_duration(timeout), count_of(done, "datagram"));
        }
        if (auto datagram = receiver.receive({})) {
            if (!TRY(outlet.put(*std::move(datagram)))) {
                break;
            }
            ++done;
        }
    }
    return {};
} catch (const reunite::Error& error) {
    return invalid("{}", error.what());
}

}  // namespace

Result<> run_receive(const ReceiveOptions& options) try {
    const auto timeout = TRY(within("timeout", read_silence(options.timeout)));
    const Endpoint root = TRY(hosts::resolve_unicast(options.root, std::nullopt));
    Session session = TRY(Session::start(options.to ? std::nullopt : std::optional(STDOUT_FILENO)));
    Outlet outlet(session);
    if (options.to) {
        TRY(within("to", outlet.relay_to(*options.to, root)));
    }
    reunite::Receiver receiver(root.to_string(), options.library, tell_user);
    Result<> result = pass_on(session, receiver, outlet, options, timeout);
    reunite::Counters counters = receiver.counters();
    counters["relay_drops"] = outlet.drops();
    tell_counters(counters);
    return result;
} catch (const reunite::Error& error) {
    return invalid("{}", error.what());
}

}  // namespace ramify
