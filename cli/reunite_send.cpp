#include "cli/reunite.hpp"
#include "cli/reunite_session.hpp"
#include "common/text.hpp"
#include "hosts/options.hpp"
#include "hosts/socket.hpp"

namespace ramify {
namespace {

/// Feeds a group from standard input or from a socket.
class Feeder {
public:
    Feeder(Session& session, reunite::Sender& sender) : session_(session), sender_(sender) {}

    Result<> send_lines() {
        std::string buffer(1U << 16U, '\0');
        while (session_.wait(STDIN_FILENO, POLLIN)) {
            const ssize_t size = ::read(STDIN_FILENO, buffer.data(), buffer.size());
            if (size < 0 && errno != EAGAIN) {
                return invalid("cannot read standard input: {}", errno_text());
            }
            if (size == 0) {
                return finish();
            }
            add_text(std::string_view(buffer).substr(0, std::max<ssize_t>(size, 0)));
        }
        return {};
    }

    void relay(hosts::UdpSocket& socket) {
        while (session_.wait(socket.descriptor(), POLLIN)) {
            if (const auto arrival = socket.receive()) {
                const Bytes payload = arrival->payload;
                send({reinterpret_cast<const char*>(payload.data()), payload.size()});
            }
        }
    }

private:
    void add_text(std::string_view text) {
        while (!text.empty()) {
            const std::size_t end = std::min(text.find('\n'), text.size());
            // One byte too many is enough to know, and bounds the memory.
            line_ += text.substr(0, std::min(end, reunite::max_datagram + 1 - line_.size()));
            if (end == text.size()) {
                return;
            }
            end_line();
            text.remove_prefix(end + 1);
            // On a slow link, one buffer of lines can take minutes.
            session_.wait({}, hosts::Deadline({}));
            if (session_.is_interrupted()) {
                return;
            }
        }
    }

    void end_line() {
        ++lines_;
        if (line_.size() <= reunite::max_datagram) {
            send(line_);
        } else {
            ++long_lines_;
            tell_user(fmt::format("line {} is left out: it has more than {} bytes; split it",
                                  lines_, reunite::max_datagram));
        }
        line_.clear();
    }

    Result<> finish() {
        if (!line_.empty()) {
            end_line();
        }
        if (long_lines_ > 0) {
            return invalid("standard input: {} too long", count_of(long_lines_, "line"));
        }
        return {};
    }

    void send(std::string_view datagram) {
        if (!sender_.send(datagram) && !has_warned_ && !sender_.wait_for_receiver({})) {
            has_warned_ = true;
            tell_user(
                "nobody has joined, so what is sent now is lost; --wait holds it back for a first "
                "receiver");
        }
    }

    Session& session_;
    reunite::Sender& sender_;
    std::string line_;
    std::uint64_t lines_ = 0;
    std::uint64_t long_lines_ = 0;
    bool has_warned_ = false;
};

Result<hosts::UdpSocket> open_source(const std::string& text) {
    return hosts::UdpSocket::open(TRY(hosts::resolve_unicast(text, loopback_address)));
}

}  // namespace

Result<> run_send(const SendOptions& options) try {
    Session session =
        TRY(Session::start(options.from ? std::nullopt : std::optional(STDIN_FILENO)));
    std::optional<hosts::UdpSocket> source;
    if (options.from) {
        source = TRY(within("from", open_source(*options.from)));
    }
    reunite::Sender sender(options.local, options.library, tell_user);
    tell_user(fmt::format("sending on port {}{}", sender.port(),
                          options.wait ? ", once a receiver has joined" : ""));
    if (options.wait) {
        session.wait(sender.descriptor(), POLLIN);
    }
    Feeder feeder(session, sender);
    Result<> result;
    if (source) {
        feeder.relay(*source);
    } else {
        result = feeder.send_lines();
    }
    reunite::Counters counters = sender.counters();
    counters["relay_drops"] = source ? source->overflows() : 0;
    tell_counters(counters);
    return result;
} catch (const reunite::Error& error) {
    return invalid("{}", error.what());
}

}  // namespace ramify
