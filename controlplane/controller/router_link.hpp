#pragma once

#include <grpcpp/channel.h>

#include "controlplane/central/gateway.hpp"
#include "controlplane/controller/completions.hpp"
#include "controlplane/controller/dial.hpp"

namespace ramify::controller {

namespace central = control::central;

/// What the links of one term share.
struct LinkContext {
    const GatewaySettings& settings;
    control::Scheduler& scheduler;
    Completions& completions;
    Dialer& dialer;
    central::Gateway& gateway;
    std::uint64_t election_id = 0;  ///< 0 to present each data plane's latest.
    /// A data plane has refused that id. This must not destroy the link at once.
    std::function<void(Error)> deposed;
};

/// Keeps a session with one of a router's daemons: it dials the socket until that answers, and
/// again whenever the session is lost. It lives on the loop.
class RouterLink {
public:
    RouterLink(const RouterLink&) = delete;
    RouterLink& operator=(const RouterLink&) = delete;
    virtual ~RouterLink() = default;

protected:
    /// `context` and `socket` must outlive it.
    RouterLink(const LinkContext& context, central::RouterIndex router, const std::string& socket);

    const LinkContext& context() const { return context_; }
    central::RouterIndex router() const { return router_; }

    /// The gateway has heard from the daemon, so the next trouble is news to it.
    void succeed() { trouble_.clear(); }
    /// Ends the session, which may be the caller.
    void lose(const Error& why);

private:
    virtual void open(const std::shared_ptr<grpc::Channel>& channel) = 0;
    virtual void close() = 0;
    /// Is not called for the same trouble twice in a row.
    virtual void complain(Error trouble) = 0;

    void connect();

    const LinkContext& context_;
    central::RouterIndex router_;
    const std::string& socket_;
    std::string trouble_;
    control::Timer retry_;
};

}  // namespace ramify::controller
