#include "controlplane/controller/dial.hpp"

#include <sys/socket.h>
#include <sys/un.h>

#include "common/file_descriptor.hpp"
#include "common/limits.hpp"
#include "common/printable.hpp"
#include "rpc/tls_probe.hpp"

namespace ramify::controller {
namespace {

constexpr std::chrono::seconds credentials_lifetime{1};
constexpr std::chrono::seconds tls_probe_interval{2};
constexpr std::chrono::seconds finding_lifetime{10};

/// A channel that fails costs far more than this, and has no plain words for the reason.
Result<> try_socket(const std::string& path) {
    sockaddr_un address{.sun_family = AF_UNIX};
    path.copy(std::data(address.sun_path), sizeof(address.sun_path) - 1);
    const FileDescriptor trial(::socket(AF_UNIX, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0));
    if (!trial ||
        ::connect(trial.get(), reinterpret_cast<const sockaddr*>(&address), sizeof(address)) != 0) {
        return fail(ErrorCode::unavailable, "{}", errno_text());
    }
    return {};
}

}  // namespace

Result<std::shared_ptr<grpc::Channel>> Dialer::dial(const std::string& place) {
    const ApiAddress address = TRY(ApiAddress::from_string(place));
    if (address.kind == ApiAddress::Kind::socket) {
        TRY(try_socket(address.path));
    } else if (address.kind == ApiAddress::Kind::tls) {
        TRY(renew_credentials());
    }
    grpc::ChannelArguments arguments;
    arguments.SetMaxReceiveMessageSize(limits::request_bytes);
    arguments.SetInt(GRPC_ARG_ENABLE_RETRIES, 0);
    return open_channel(address, credentials_, arguments);
}

Result<> Dialer::renew_credentials() {
    if (!tls_) {
        return invalid("it needs TLS; add [tls]");
    }
    if (!credentials_ || Clock::now() > read_at_ + credentials_lifetime) {
        read_at_ = Clock::now();
        Result<Credentials> fresh = read_credentials(*tls_, {});
        if (fresh) {
            credentials_ = *std::move(fresh);
        } else if (!credentials_) {
            return std::unexpected(fresh.error());
        }
    }
    return {};
}

std::string Dialer::explain(const std::string& place, const Error& why) {
    const auto address = ApiAddress::from_string(place);
    if (!address || address->kind == ApiAddress::Kind::socket) {
        return printable(why.message);
    }
    if (address->kind == ApiAddress::Kind::tls && tls_ && was_turned_away(why.message)) {
        collect_probe();
        Finding& finding = findings_[place];
        if (!probe_.valid() && Clock::now() > finding.time + tls_probe_interval) {
            probed_ = place;
            probe_ = std::async(std::launch::async, probe_tls, address->place, *tls_, TlsLabels());
        }
        if (!finding.result && Clock::now() < finding.time + finding_lifetime) {
            return finding.result.error().message;
        }
    }
    return printable(explain_tcp_failure(*address, why.message));
}

void Dialer::collect_probe() {
    if (probe_.valid() && probe_.wait_for(Duration::zero()) == std::future_status::ready) {
        findings_[probed_] = {probe_.get(), Clock::now()};
    }
}

}  // namespace ramify::controller
