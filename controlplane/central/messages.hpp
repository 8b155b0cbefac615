#pragma once

#include "common/controller_config.hpp"

/// What gateways and root controllers tell each other (sections 5.3 to 5.5). Where the paper has
/// commands, these state what is or should be, so that a repeated message does no harm.
namespace ramify::control::central {

struct Domain {
    std::string name;
    std::uint64_t term = 0;         ///< Its gateway's election id, if it has one.
    std::uint64_t since = 0;        ///< When the gateway attached, in microseconds since 1970.
    std::optional<Address> border;  ///< Where its tunnels end. None while no border router works.
    std::map<std::string, std::uint16_t> distances;

    bool operator==(const Domain&) const = default;
};

/// A domain's part in a group. It replaces the one before, and an empty one ends it.
struct Part {
    Group group;
    bool wanted = false;        ///< It has members or senders: the paper's JOIN.
    bool admitted = false;      ///< Some of them have passed the creator's admission.
    std::uint64_t created = 0;  ///< If it has the creator: when, in microseconds since 1970.
    bool restricted = false;    ///< Of the creator only, like `urgent`.
    bool urgent = false;
    std::vector<Address> peers;  ///< The far ends of the tunnels that it has: CREATE_DONE.
    /// The domain that it knows to have closed the group. While that one is away, it stays closed.
    std::string closed_by;

    bool empty() const { return !wanted && created == 0 && peers.empty(); }
    bool operator==(const Part&) const = default;
};

/// TUNNEL_CREATE and TUNNEL_DELETE: the tunnels that a domain is to have for a group.
struct Order {
    struct Peer {
        std::string domain;
        Address border;

        auto operator<=>(const Peer&) const = default;
    };

    Group group;
    std::string creator;  ///< A domain. Empty for a group that only IGMP has made.
    bool restricted = false;
    std::vector<Peer> peers;
    std::uint64_t created = 0;  ///< As in the creator's Part. 0 while that is not known.

    bool operator==(const Order&) const = default;
};

struct Question {
    enum class Kind : std::uint8_t {
        create,  ///< Is the address free?
        join,    ///< May the host join?
    };

    std::string domain;  ///< That asks.
    std::uint64_t id = 0;
    Kind kind = Kind::join;
    Group group;
    Address host;
    std::string password;
};

struct Answer {
    enum class Verdict : std::uint8_t { yes, denied, unknown, in_use };

    std::string domain;  ///< That asked.
    std::uint64_t id = 0;
    Verdict verdict = Verdict::yes;
    Group next_free;            ///< With `in_use`: the next higher address that is not known to be.
    std::uint64_t created = 0;  ///< Of the group that the host is admitted to.
};

/// The first of a session is full. One with no news is a heartbeat, and each gets a ToGateway.
struct ToRoot {
    Domain domain;
    bool is_full = false;  ///< The parts that it lacks have ended.
    std::vector<Part> parts;
    std::vector<Question> questions;
    std::vector<Answer> answers;
};

struct ToGateway {
    std::vector<Order> orders;
    std::vector<Question> questions;
    std::vector<Answer> answers;
};

/// The tunnels of one group, as the root controller that manages it has them.
struct Backbone {
    using Tunnel = std::pair<std::string, std::string>;  ///< Two domains, the lower name first.

    Group group;
    std::uint64_t version = 0;  ///< 0 if the sender no longer manages the group.
    std::vector<Tunnel> tunnels;

    bool operator==(const Backbone&) const = default;
};

/// A root controller's own state, or its changes: the domains that attached to it, and the
/// backbones that it manages.
struct Exchange {
    struct News {
        enum class State : std::uint8_t { attached, detached, gone };

        Domain domain;
        State state = State::attached;
        std::vector<Part> parts;
    };

    std::string root;
    std::uint64_t sequence = 0;  ///< A gap makes the receiver ask for a dump.
    bool is_full = false;
    bool is_periodic = false;  ///< Nothing is held back.
    bool wants_dump = false;   ///< FULL_DUMP.
    std::vector<News> domains;
    std::vector<Backbone> backbones;
    std::vector<Question> questions;
    std::vector<Answer> answers;
};

}  // namespace ramify::control::central
