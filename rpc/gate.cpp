#include "rpc/gate.hpp"

#include <algorithm>

#include "common/text.hpp"
#include "rpc/refusal.hpp"

namespace ramify {
namespace {

constexpr std::chrono::seconds burst_time{1};
constexpr std::size_t longest_path = 256;
constexpr std::size_t clients_before_sweep = 1024;

bool is_method_path(std::string_view path) {
    const auto is_allowed = [](unsigned char c) {
        return std::isalnum(c) != 0 || c == '/' || c == '.' || c == '_';
    };
    return path.size() <= longest_path && path.starts_with('/') &&
           std::ranges::count(path, '/') == 2 && std::ranges::all_of(path, is_allowed);
}

/// Readers leave half of everything to those who write.
std::size_t readers_part(std::size_t whole) {
    return (whole + 1) / 2;
}

}  // namespace

Gate::Gate(const ServerPlan& plan) : services_(plan.services), most_calls_(plan.threads / 2) {
    services_.push_back({.name = "grpc.health.v1.Health", .read_only = {"Check", "Watch"}});
    for (const char* name :
         {"grpc.reflection.v1alpha.ServerReflection", "grpc.reflection.v1.ServerReflection"}) {
        services_.push_back({.name = name, .read_only = {"ServerReflectionInfo"}});
    }
}

void Gate::configure(const ListenerSettings& settings) {
    const std::scoped_lock lock(mutex_);
    settings_ = settings;
    paid_at_.clear();
}

Result<std::shared_ptr<const Gate::Pass>> Gate::admit(const Caller& caller, std::string_view path,
                                                      Clock::time_point now) {
    const std::scoped_lock lock(mutex_);
    Pass wanted = TRY(authorize(caller, path));
    TRY(check_room(wanted, path.substr(path.rfind('/') + 1)));
    TRY(check_rate(wanted.client, now));
    wanted.id = ++last_id_;
    auto pass = std::make_shared<const Pass>(std::move(wanted));
    open_[pass->id] = pass;
    return pass;
}

std::shared_ptr<const Gate::Pass> Gate::find(std::uint64_t id) {
    const std::scoped_lock lock(mutex_);
    const auto found = open_.find(id);
    return found != open_.end() ? found->second.lock() : nullptr;
}

void Gate::close(const Pass& pass) {
    const std::scoped_lock lock(mutex_);
    open_.erase(pass.id);
}

bool Gate::still_admits(const Caller& caller, const Pass& pass) {
    const std::scoped_lock lock(mutex_);
    return settings_.access_of(caller.names) >=
           (pass.may_write ? Privilege::read_write : Privilege::read_only);
}

Gate::Clock::duration Gate::pace(const Pass& pass, Clock::time_point now) {
    const std::scoped_lock lock(mutex_);
    Clock::time_point& paid_at = paid_at_[pass.client];
    paid_at = std::max(paid_at, now) + call_cost();
    // Streams wait at half the burst, so that they leave room for the client's calls.
    return std::max(Clock::duration(), paid_at - now - (Clock::duration(burst_time) / 2));
}

Result<Gate::Pass> Gate::authorize(const Caller& caller, std::string_view path) const {
    const Privilege access = settings_.access_of(caller.names);
    if (access == Privilege::none) {
        return fail(ErrorCode::not_owner,
                    "{}{} is not listed; add it to read_only or read_write in the daemon's [api]",
                    access_refusal, quote(caller.names.empty() ? "" : caller.names.front()));
    }
    if (!is_method_path(path)) {
        return fail(ErrorCode::unsupported, "{} is not a method", quote(path));
    }
    const auto name = std::ranges::find_if(caller.names, [&](const std::string& each) {
        return settings_.access_of({&each, 1}) == access;
    });
    Pass pass{.client = name != caller.names.end() ? lowercase(*name) : caller.host,
              .may_write = access == Privilege::read_write};

    const std::size_t slash = path.rfind('/');
    const std::string_view method = path.substr(slash + 1);
    const auto served = std::ranges::find(services_, path.substr(1, slash - 1), &Served::name);
    if (served == services_.end()) {
        return fail(ErrorCode::unsupported,
                    "this daemon has no service {}; check the address and its port",
                    path.substr(1, slash - 1));
    }
    if (!pass.may_write && std::ranges::count(served->read_only, method) == 0) {
        return fail(ErrorCode::denied,
                    "{}{} may only read, and {} needs more; {} the daemon's [api]", access_refusal,
                    quote(pass.client), method,
                    settings_.tls ? "move it to read_write in" : "use TLS, or set plain_writes in");
    }
    const auto share = std::ranges::find_if(
        served->shares, [&](const RemoteShare& each) { return method.starts_with(each.methods); });
    pass.share = share != served->shares.end() ? &*share : nullptr;
    return pass;
}

Result<> Gate::check_room(const Pass& wanted, std::string_view method) {
    std::erase_if(open_, [](const auto& entry) { return entry.second.expired(); });
    std::size_t own = 0;
    std::size_t of_readers = 0;
    std::size_t alike = 0;
    std::size_t alike_of_readers = 0;
    for (const auto& [id, held] : open_) {
        if (const auto pass = held.lock()) {
            const bool is_alike = pass->share == wanted.share;
            own += static_cast<std::size_t>(pass->client == wanted.client);
            of_readers += static_cast<std::size_t>(!pass->may_write);
            alike += static_cast<std::size_t>(is_alike);
            alike_of_readers += static_cast<std::size_t>(is_alike && !pass->may_write);
        }
    }
    if (own >= settings_.max_calls) {
        return fail(ErrorCode::full,
                    "{} has {} open, which is the limit; close one, or raise max_calls in [api]",
                    quote(wanted.client), count_of(own, "call"));
    }
    const auto check = [&](std::size_t all, std::size_t readers, std::size_t most,
                           std::string_view kind) -> Result<> {
        if (all < most && (wanted.may_write || readers < readers_part(most))) {
            return {};
        }
        return fail(ErrorCode::full,
                    "{} on TCP have {} calls{} open, which is their limit; try again later",
                    all < most ? "read-only clients" : "clients", all < most ? readers : all, kind);
    };
    if (wanted.share != nullptr) {
        TRY(check(alike, alike_of_readers, wanted.share->most, fmt::format(" like {}", method)));
    }
    return check(open_.size(), of_readers, most_calls_, "");
}

Result<> Gate::check_rate(const std::string& client, Clock::time_point now) {
    if (paid_at_.size() >= clients_before_sweep && !paid_at_.contains(client)) {
        std::erase_if(paid_at_, [&](const auto& entry) { return entry.second <= now; });
    }
    Clock::time_point& paid_at = paid_at_[client];
    const Clock::time_point then = std::max(paid_at, now) + call_cost();
    if (then > now + burst_time) {
        return fail(ErrorCode::full,
                    "{} makes more than {} a second; slow down, or raise call_rate in [api]",
                    quote(client), count_of(settings_.call_rate, "call"));
    }
    paid_at = then;
    return {};
}

Gate::Clock::duration Gate::call_cost() const {
    return Clock::duration(burst_time) / settings_.call_rate;
}

}  // namespace ramify
