#pragma once

#include "controlplane/central/root.hpp"
#include "controlplane/sim/agenda.hpp"
#include "controlplane/sim/medium.hpp"

namespace ramify::sim::central {

namespace machines = control::central;

/// Runs the controller's own root controllers, and carries their messages apart from the links.
class Roots {
public:
    static constexpr Duration delay = std::chrono::milliseconds(5);

    /// A gateway's end of a session. Neither is called once it has been closed.
    struct Client {
        std::function<void(machines::ToGateway)> receive;
        std::function<void(const Error& why)> closed;
    };

    /// Each has `settings`, with its own name and the others as peers.
    Roots(Medium& medium, const std::vector<std::string>& names, const RootSettings& settings);
    Roots(const Roots&) = delete;
    Roots& operator=(const Roots&) = delete;
    ~Roots();

    machines::SessionId open(const std::string& name, Client client);
    void tell(machines::SessionId session, machines::ToRoot message);
    void close(machines::SessionId session);

private:
    class Office;
    struct Session {
        Office* office = nullptr;
        Client client;
    };

    Medium& medium_;
    Agenda in_flight_;
    std::map<machines::SessionId, Session> sessions_;
    std::uint64_t last_session_ = 0;
    std::map<std::string, std::unique_ptr<Office>> offices_;
};

}  // namespace ramify::sim::central
