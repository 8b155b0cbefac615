#pragma once

#include "controlplane/core/component.hpp"

/// What the service tells of a border router; control.proto explains the fields.
namespace ramify::control::border {

struct DomainStatus {
    std::string name;
    ProtocolKind protocol{};
    std::vector<std::string> interfaces;
    std::size_t imported_routes = 0;
    bool wants_all = false;
    bool is_wildcard = false;
    std::size_t joined_groups = 0;
    std::vector<Candidate> borders;
};

enum class State : std::uint8_t { forwarding, retiring, standby };

struct CrossingStatus {
    struct Side {
        std::string domain;
        std::string interface;
    };

    Side from;
    Side to;
    State state{};
    Address forwarder;
};

struct RouteStatus {
    Prefix sources;
    std::uint8_t metric = 0;
    std::string from;
    std::string to;
};

}  // namespace ramify::control::border
