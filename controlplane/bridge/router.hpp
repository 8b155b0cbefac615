#pragma once

#include <map>
#include <memory>
#include <span>

#include "controlplane/core/platform.hpp"
#include "controlplane/core/scheduler.hpp"

namespace ramify::control::bridge {

class Bridge;
struct Port;

/// A bridge or a port, as the data plane lists it.
struct Attachment {
    Interface entry;
    MacAddress mac;
    bool up = false;
    std::uint64_t serial = 0;        ///< Differs if it has been deleted and made again.
    std::optional<PortState> state;  ///< A port's, if it has an entry.
    bool is_router = false;          ///< Whether the port gets all groups.
};

/// Whether the routing protocols run on an interface: not on a port, nor on a bridge that has no
/// address.
bool is_routed(const Interface& interface);

/// The protocols of all of a router's bridges, with no I/O. They stand below the routing
/// protocols, to which a bridge is one link like any other.
class Router {
public:
    using Bridges = std::map<std::string, std::unique_ptr<Bridge>, std::less<>>;

    /// All three must outlive it.
    Router(const ControlConfig& config, Scheduler& scheduler, Platform& platform);
    Router(const Router&) = delete;
    Router& operator=(const Router&) = delete;
    ~Router();

    /// Takes all interfaces that there are, and leaves alone those that are no bridge and no port.
    /// A port that is new here starts from the state that it is in.
    void set_interfaces(std::span<const Attachment> interfaces);
    void set_link(std::string_view port, bool up);
    /// The data plane has gone, and reports are lost until there is another. Those of its bridges
    /// and ports that are like the present ones will keep their states. Returns each port that has
    /// a link, and the time for which it is safe to take that link for up.
    std::map<std::string, Duration> lose_data_plane();
    /// Takes all members that were entered by hand.
    void set_static_members(std::span<const BridgeMemberKey> members);

    /// Takes a frame that was punted on a port, whatever it holds.
    void receive(std::string_view port, Bytes frame);
    /// Takes each packet that the routing protocols send, which a bridge does not punt.
    void overhear(std::string_view interface, Bytes ip_packet);

    /// The data plane had no room for an entry.
    void refused(const BridgeMemberKey& member);
    /// Writes every entry again, for a data plane that may have lost or missed some.
    void restate();

    const Bridges& bridges() const { return bridges_; }
    /// The bridge that has this name, or a port with it. Empty if there is none.
    std::string bridge_of(std::string_view interface) const;

private:
    struct Place {
        Bridge* bridge = nullptr;
        const Port* port = nullptr;
    };

    /// Both are null if there is no such port.
    Place find(std::string_view port) const;
    void remove_missing(std::span<const Attachment> interfaces);

    const ControlConfig& config_;
    Scheduler& scheduler_;
    Platform& platform_;
    Bridges bridges_;
    std::map<std::string, Attachment, std::less<>> known_;
    bool has_lost_data_plane_ = false;
};

}  // namespace ramify::control::bridge
