#pragma once

#include "controlplane/reunite/packet.hpp"

/// What a router knows of REUNITE, for people and for the simulator.
namespace ramify::control::reunite {

enum class Freshness : std::uint8_t {
    unconfirmed,  ///< No TREE has come yet: after a BRANCH, or after a restart.
    fresh,
    stale,
};
inline constexpr std::array<std::string_view, 3> freshness_names{"unconfirmed", "fresh", "stale"};

struct ReceiverStatus {
    Endpoint endpoint;
    bool alive = true;
    Duration expires{};  ///< When it stops being alive, or else is removed.
};

/// An MFT entry or, with no receivers, an MCT entry.
struct GroupStatus {
    Endpoint root;
    Endpoint anchor;
    Freshness freshness = Freshness::fresh;
    std::string upstream;  ///< Where its TREEs arrive. Empty if none has.
    Duration expires{};    ///< When it goes stale, or else is removed.
    std::vector<ReceiverStatus> receivers;
};

struct Usage {
    std::size_t mct_entries = 0;
    std::size_t groups = 0;  ///< That branch here.
    std::size_t receivers = 0;
    std::size_t mappings = 0;
};

struct MappingStatus {
    Endpoint root;
    Endpoint group;
    bool configured = false;
    std::vector<std::string> interfaces;  ///< Those with members.
    std::optional<Endpoint> receiver;     ///< As which the gateway joins, while it has members.
    bool joined = false;
};

}  // namespace ramify::control::reunite
