#include "controlplane/controller/root_host.hpp"

#include "common/limits.hpp"
#include "controlplane/controller/api_messages.hpp"
#include "controlplane/controller/root_messages.hpp"
#include "rpc/tls.hpp"

namespace ramify::controller {
namespace {

constexpr std::chrono::seconds linger_time{1};

std::deque<PeerLink> links_to(const std::vector<RootAddress>& peers, control::Scheduler& scheduler,
                              Completions& completions, Dialer& dialer) {
    std::deque<PeerLink> links;
    for (const RootAddress& peer : peers) {
        links.emplace_back(scheduler, completions, dialer, peer);
    }
    return links;
}

}  // namespace

Outlet::Outlet() : backlog_(limits::request_bytes) {}

bool Outlet::add(v1::ToGateway message) {
    const std::scoped_lock lock(mutex_);
    has_message_.notify_one();
    return backlog_.add(std::move(message));
}

void Outlet::bid_farewell(const std::string& why) {
    v1::ToGateway farewell;
    farewell.set_farewell(why);
    const std::scoped_lock lock(mutex_);
    has_message_.notify_one();
    backlog_.clear();
    backlog_.add(std::move(farewell));
}

std::optional<v1::ToGateway> Outlet::take(const std::stop_token& stop) {
    std::unique_lock lock(mutex_);
    has_message_.wait(lock, stop, [this] { return !backlog_.empty(); });
    return stop.stop_requested() ? std::nullopt : std::optional(backlog_.take());
}

RootHost::RootHost(RootSettings settings, control::Scheduler& scheduler, Completions& completions)
    : settings_(std::move(settings)), scheduler_(scheduler), completions_(completions) {
    value_or_throw(check_tls(settings_.tls));
    start();
}

void RootHost::change(RootSettings settings) {
    for (Session& session : sessions_ | std::views::values) {
        session.root_knows = true;
        dismiss(session, "the root controller has been reloaded");
    }
    root_.reset();
    peers_.clear();
    settings_ = std::move(settings);
    start();
}

void RootHost::start() {
    peers_ = links_to(settings_.peers, scheduler_, completions_, dialer_.emplace(settings_.tls));
    central::RootPlatform& platform = *this;
    root_ = std::make_unique<central::Root>(settings_, scheduler_, platform);
}

central::SessionId RootHost::open(Outlet& outlet, const std::function<void()>& cancel) {
    const central::SessionId id{++sessions_opened_};
    sessions_.try_emplace(id, outlet, scheduler_, cancel);
    return id;
}

void RootHost::receive(central::SessionId id, central::ToRoot message) {
    if (!sessions_.at(id).is_over) {
        root_->receive(id, std::move(message));
    }
}

void RootHost::ended(central::SessionId id) {
    Session& session = sessions_.at(id);
    session.is_over = true;
    session.linger.start_within(linger_time);
    if (!std::exchange(session.root_knows, true)) {
        root_->closed(id);
    }
}

void RootHost::dismiss(Session& session, const std::string& why) {
    if (!std::exchange(session.is_over, true)) {
        session.outlet.bid_farewell(why);
        session.linger.start(linger_time);
    }
}

void RootHost::tell_gateway(central::SessionId id, central::ToGateway message) {
    const auto found = sessions_.find(id);
    if (found != sessions_.end() && !found->second.is_over &&
        !found->second.outlet.add(message_of(message))) {
        dismiss(found->second, "the gateway reads too slowly");
    }
}

void RootHost::close(central::SessionId id, Error why) {
    if (const auto found = sessions_.find(id); found != sessions_.end()) {
        found->second.root_knows = true;
        dismiss(found->second, why.message);
    }
}

void RootHost::tell_peer(std::size_t peer, central::Exchange message) {
    peers_.at(peer).tell(message);
}

void RootHost::log(log::Level level, std::string_view message) {
    log::write(level, message);
}

void RootHost::describe(v1::GetStatusResponse& status) const {
    status.set_name(settings_.name);
    status.set_role(v1::ROLE_ROOT);
    add_usage(root_->usage(), status);
}

Result<central::Gateway*> RootHost::gateway() {
    return fail(ErrorCode::out_of_order, "{} is a root controller; ask a gateway", settings_.name);
}

Result<central::DomainsStatus> RootHost::domains(std::optional<Group> group) {
    return root_->domains(group);
}

}  // namespace ramify::controller
