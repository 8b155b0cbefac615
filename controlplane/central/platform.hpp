#pragma once

#include <functional>

#include "common/log.hpp"
#include "controlplane/border/facts.hpp"
#include "controlplane/central/messages.hpp"
#include "controlplane/central/reports.hpp"
#include "controlplane/core/octets.hpp"

namespace ramify::control::central {

/// At most 4096 updates.
struct Batch {
    std::vector<Update> updates;
    bool mark = false;
    bool sweep = false;
};

/// What a gateway keeps across restarts: values by key, both text. records.hpp has the format.
using Records = std::map<std::string, std::string>;

/// Puts and, where there is no value, deletions.
using RecordChanges = std::map<std::string, std::optional<std::string>>;

/// All that leaves a gateway. No call blocks, or calls back into the gateway at once.
class GatewayPlatform {
public:
    GatewayPlatform() = default;
    GatewayPlatform(const GatewayPlatform&) = delete;
    GatewayPlatform& operator=(const GatewayPlatform&) = delete;
    virtual ~GatewayPlatform() = default;

    /// Answered by `written` or `disconnected`, before which the router gets no other batch.
    virtual void write(RouterIndex router, Batch batch) = 0;
    /// To a `protocol_border` router's control plane, with the election id added. Answered by
    /// `border_written` or `border_lost`.
    virtual void write_border(RouterIndex /*router*/, const border::FactBatch& /*batch*/) {}
    /// An IP packet to a link-local group. It may be lost.
    virtual void send(RouterIndex router, const std::string& interface, Octets packet) = 0;
    /// Answered by `set_ospf`, or not at all.
    virtual void read_ospf(RouterIndex router) = 0;

    /// Makes up to 64 changes lasting, all or none, and calls `done` once. One call is open at a
    /// time.
    virtual void store(RecordChanges changes, std::function<void(Result<>)> done) = 0;

    /// Ends any session with a root controller, of which nothing is heard any more, and starts
    /// one with this one. Messages for it wait in order.
    virtual void attach(std::size_t root) = 0;
    virtual void tell_root(ToRoot message) = 0;

    /// It must move with the scheduler, except that it runs ahead while timers are late.
    virtual std::chrono::system_clock::time_point wall_time() const = 0;
    virtual void log(log::Level level, std::string_view message) = 0;
};

/// Never used twice by one root controller.
enum class SessionId : std::uint64_t {};

/// All that leaves a root controller, on the same terms.
class RootPlatform {
public:
    RootPlatform() = default;
    RootPlatform(const RootPlatform&) = delete;
    RootPlatform& operator=(const RootPlatform&) = delete;
    virtual ~RootPlatform() = default;

    /// In order, and reliably for as long as the session lasts.
    virtual void tell_gateway(SessionId session, ToGateway message) = 0;
    /// Nothing more of the session is heard.
    virtual void close(SessionId session, Error why) = 0;
    /// `peer` is a place in the settings' peers. In order, but any may be lost.
    virtual void tell_peer(std::size_t peer, Exchange message) = 0;
    virtual void log(log::Level level, std::string_view message) = 0;
};

}  // namespace ramify::control::central
