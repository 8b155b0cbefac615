#pragma once

#include <functional>
#include <memory>
#include <variant>

#include "controlplane/bridge/router.hpp"
#include "controlplane/router/outbox.hpp"

/// What the link to the data plane tells the loop.
namespace ramify::control::event {

struct InterfaceState {
    Interface entry;  ///< Its `mtu` is the one in force.
    bool up = false;
    int twin = 0;              ///< Linux's index, or 0 if it has none.
    std::uint64_t serial = 0;  ///< Differs if it has been deleted and made again.
};

struct Interfaces {
    std::vector<InterfaceState> all;
    std::vector<bridge::Attachment> bridged;      ///< Those of them that are bridges or ports.
    std::vector<BridgeMemberKey> static_members;  ///< Of those ports.
};

struct RpfRoutes {
    std::vector<RpfRoute> written;
};

/// All of one other owner's. They are told only once an interface has `reunite`.
struct UnicastRoutes {
    std::string owner;
    std::vector<UnicastRoute> routes;
};

/// Starts each connection.
struct Connected {
    std::shared_ptr<Outbox> outbox;
    std::string instance;
    Interfaces interfaces;
    RpfRoutes rpf_routes;
    /// From an earlier run, on the first connection only.
    std::vector<Mroute> inherited;
    std::vector<MftEntry> inherited_mft;
};

/// Ends each connection. It also comes if the very first attempt fails.
struct Disconnected {
    std::string why;
};

struct Refusal {
    Update update;
    Error error;
};

/// The data plane has taken a batch.
struct Written {
    std::vector<Refusal> refusals;
    bool swept = false;
};

struct Answer {
    std::uint64_t id = 0;
    TrafficCounts counts;
};

struct Miss {
    Flow flow;
    std::string interface;
};

struct Unwanted {
    Flow flow;
};

struct Idle {
    Flow flow;
};

struct LinkChange {
    std::string interface;
    bool up = false;
};

struct NeighborWanted {
    NeighborKey neighbor;
};

struct Packet {
    std::string interface;
    MacAddress station;
    Octets octets;  ///< From the IP header on.
};

/// For a bridge's protocols.
struct Frame {
    std::string port;
    Octets octets;
};

struct SendFailed {
    std::string why;
};

struct Lost {
    std::uint64_t count = 0;
};

using Any =
    std::variant<Connected, Disconnected, Interfaces, RpfRoutes, UnicastRoutes, Written, Answer,
                 Miss, Unwanted, Idle, LinkChange, NeighborWanted, Packet, Frame, SendFailed, Lost>;

/// Called from the link's threads. It may make them wait, and the data plane then sheds events.
using Sink = std::function<void(Any)>;

}  // namespace ramify::control::event
