#pragma once

#include <functional>
#include <variant>

#include "common/control_config.hpp"
#include "controlplane/core/counter.hpp"
#include "controlplane/core/octets.hpp"

/// REUNITE's messages, as docs/reunite-wire.md defines them.
namespace ramify::control::reunite {

/// Tells a receiver from those who only know its address.
enum class Token : std::uint64_t {};
/// Proves that a receiver has heard a node's challenge.
enum class Cookie : std::uint64_t {};
/// Orders a root's TREEs.
enum class Stamp : std::uint64_t {};

/// A root chooses them, and its messages take them to routers and receivers.
struct Timers {
    using Unit = std::chrono::duration<std::int64_t, std::centi>;
    static constexpr Duration shortest = std::chrono::milliseconds(50);
    static constexpr Duration longest = std::chrono::seconds(300);

    Duration refresh = std::chrono::milliseconds(1500);  ///< Between JOINs, and between TREEs.
    Duration to1 = std::chrono::seconds(5);
    Duration to2 = std::chrono::seconds(5);

    /// Says what is wrong, if they cannot go in a message.
    Result<> validate() const;
    bool operator==(const Timers&) const = default;
};

/// A place where a receiver could join the tree.
struct Offer {
    Endpoint node;    ///< Where to answer. Zero for the way to the root.
    Endpoint anchor;  ///< The paper's dst: whose packets would be copied. Zero at the root.
    Timers timers;

    bool operator==(const Offer&) const = default;
};

struct Challenge {
    Token token{};
    Cookie cookie{};
    Offer offer;

    bool operator==(const Challenge&) const = default;
};

struct Join {
    struct Answer {
        Cookie cookie{};
        Offer offer;

        bool operator==(const Answer&) const = default;
    };

    Token token{};
    std::optional<Answer> answer;
    bool urgent = false;  ///< The receiver has found no place, and a BRANCH would not help.

    bool operator==(const Join&) const = default;
};

struct Tree {
    static constexpr std::size_t most_ancestors = 32;
    using Mac = std::array<std::uint8_t, 16>;

    Endpoint receiver;
    bool stale = false;
    Timers timers;
    Stamp stamp{};
    std::vector<Endpoint> lineage;  ///< The anchors that it was copied from.
    std::optional<Mac> mac;

    bool operator==(const Tree&) const = default;
};

struct Branch {
    Token token{};
    Endpoint receiver;  ///< The one that wants to join.
    Offer offer;        ///< The last node so far that could branch.

    bool operator==(const Branch&) const = default;
};

struct ForcedJoin {
    Branch branch;

    bool operator==(const ForcedJoin&) const = default;
};

struct MapRequest {
    Token token{};

    bool operator==(const MapRequest&) const = default;
};

struct MapReply {
    Token token{};
    std::optional<Endpoint> group;  ///< None for a refusal.

    bool operator==(const MapReply&) const = default;
};

/// The payload of one UDP datagram.
struct Packet {
    /// In the order of their types, from 1.
    using Body = std::variant<Join, Tree, Branch, ForcedJoin, Challenge, MapRequest, MapReply>;

    Endpoint root;
    Body body;

    static Parsed<Packet> parse(Bytes udp_payload);
    Octets serialise() const;
    bool operator==(const Packet&) const = default;
};

inline constexpr std::array<std::string_view, 7> type_names{
    "JOIN", "TREE", "BRANCH", "FORCED_JOIN", "CHALLENGE", "MAP_REQUEST", "MAP_REPLY"};

/// Sends one UDP datagram. It must not call back into the machine at once.
using Send = std::function<void(Endpoint source, Endpoint destination, const Packet& packet)>;

}  // namespace ramify::control::reunite
