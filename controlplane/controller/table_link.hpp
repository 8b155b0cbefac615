#pragma once

#include "controlplane/central/gateway.hpp"
#include "controlplane/controller/completions.hpp"

namespace ramify::controller {

namespace central = control::central;

/// What the links of one term share.
struct LinkContext {
    const GatewaySettings& settings;
    control::Scheduler& scheduler;
    Completions& completions;
    central::Gateway& gateway;
    std::uint64_t election_id = 0;  ///< 0 to present each data plane's latest.
    /// A data plane has refused that id. This must not destroy the link at once.
    std::function<void(Error)> deposed;
};

/// Keeps a gateway connected to one router's data plane. It lives on the loop.
class TableLink {
public:
    /// `context` must outlive it.
    TableLink(const LinkContext& context, central::RouterIndex router);
    TableLink(const TableLink&) = delete;
    TableLink& operator=(const TableLink&) = delete;
    ~TableLink();

    void write(const central::Batch& batch);
    void send(const std::string& interface, const control::Octets& packet);

private:
    class Session;

    void connect();
    void lose(const Error& why);

    const LinkContext& context_;
    central::RouterIndex router_;
    std::unique_ptr<Session> session_;
    std::string trouble_;  ///< That the gateway was last told of, since it was connected.
    control::Timer retry_;
};

}  // namespace ramify::controller
