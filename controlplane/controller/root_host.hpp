#pragma once

#include "controlplane/central/root.hpp"
#include "controlplane/controller/peer_link.hpp"
#include "controlplane/controller/role.hpp"

namespace ramify::controller {

/// The way from the loop to the thread that writes to one gateway.
class Outlet {
public:
    Outlet();

    /// False if too much waits.
    bool add(v1::ToGateway message);
    /// In place of all that waits.
    void bid_farewell(const std::string& why);
    /// None once `stop` is requested.
    std::optional<v1::ToGateway> take(const std::stop_token& stop);

private:
    std::mutex mutex_;
    std::condition_variable_any has_message_;
    Backlog<v1::ToGateway> backlog_;
};

/// A root controller's process: the machine, its gateways' sessions and its peers. It lives on the
/// loop.
class RootHost final : public Role, private central::RootPlatform {
public:
    /// The last two must outlive it.
    RootHost(RootSettings settings, control::Scheduler& scheduler, Completions& completions);

    /// Starts anew as after a restart: gateways attach again, and peers send what they know.
    void change(RootSettings settings);

    /// `outlet`, and `cancel`, which breaks the call off, are used until `forget`.
    central::SessionId open(Outlet& outlet, const std::function<void()>& cancel);
    void receive(central::SessionId id, central::ToRoot message);
    /// Nothing more will be received.
    void ended(central::SessionId id);
    void forget(central::SessionId id) { sessions_.erase(id); }

    Result<> receive(const central::Exchange& message) { return root_->receive(message); }

    void describe(v1::GetStatusResponse& status) const override;
    std::string leader() const override { return ""; }
    Result<central::Gateway*> gateway() override;
    Result<central::DomainsStatus> domains(std::optional<Group> group) override;

private:
    struct Session {
        Session(Outlet& way, control::Scheduler& scheduler, std::function<void()> cancel)
            : outlet(way), linger(scheduler, std::move(cancel)) {}

        Outlet& outlet;
        control::Timer linger;  ///< For a gateway that does not end the call when it should.
        bool is_over = false;
        bool root_knows = false;  ///< That it is over.
    };

    void tell_gateway(central::SessionId id, central::ToGateway message) override;
    void close(central::SessionId id, Error why) override;
    void tell_peer(std::size_t peer, central::Exchange message) override;
    void log(log::Level level, std::string_view message) override;

    void start();
    static void dismiss(Session& session, const std::string& why);

    RootSettings settings_;
    control::Scheduler& scheduler_;
    Completions& completions_;
    std::uint64_t sessions_opened_ = 0;
    std::map<central::SessionId, Session> sessions_;
    std::optional<Dialer> dialer_;
    std::deque<PeerLink> peers_;
    std::unique_ptr<central::Root> root_;
};

}  // namespace ramify::controller
