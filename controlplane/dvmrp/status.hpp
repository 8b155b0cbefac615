#pragma once

#include <optional>
#include <string>
#include <vector>

#include "common/control_config.hpp"

/// What DVMRP shows of its state.
namespace ramify::control::dvmrp {

class Router;

struct InterfaceStatus {
    std::string name;
    bool running = false;  ///< It is up and has an address.
    Address address;
    DvmrpVersion version{};
    unsigned metric = 0;
    std::uint32_t generation_id = 0;
    std::size_t neighbors = 0;
};

struct NeighborStatus {
    std::string interface;
    Address address;
    std::string version;  ///< "3.255", or "1" for RFC 1075.
    bool two_way = false;
    bool prunes = false;
    std::uint32_t generation_id = 0;
    std::size_t routes = 0;  ///< That it has reported, poisoned ones included.
    Duration uptime{};
    Duration expires{};
};

enum class RouteState : std::uint8_t { connected, learned, hold_down, unreachable, imported };

/// A link on which other routers have a say about a route.
struct BranchStatus {
    std::string interface;
    std::optional<Address> forwarder;  ///< None if it is this router.
    std::vector<Address> dependents;
};

struct RouteStatus {
    Prefix prefix;
    RouteState state{};
    std::optional<unsigned> metric;  ///< None without a way back, which hold-down may have.
    std::string interface;           ///< Empty without one.
    std::optional<Address> neighbor;
    std::optional<Duration> expires;  ///< Of the hold-down, or else of the neighbour's report.
    std::vector<BranchStatus> branches;
};

enum class PruneState : std::uint8_t { received, sent, grafting };

struct PruneStatus {
    Group group;
    std::optional<Prefix> sources;  ///< None for all, as in RFC 1075's non-membership reports.
    PruneState state{};
    std::string interface;
    Address neighbor;
    Duration expires{};  ///< For a graft, the time until it is sent again.
};

struct Usage {
    std::size_t routes = 0;
    std::size_t prunes_received = 0;
    std::size_t prunes_sent = 0;
};

std::vector<InterfaceStatus> list_interfaces(const Router& router);
std::vector<NeighborStatus> list_neighbors(const Router& router);
/// Up to `count` routes, by prefix, from the first that follows `after`.
std::vector<RouteStatus> list_routes(const Router& router, std::optional<Prefix> after,
                                     std::size_t count);
/// The prunes and grafts of up to `count` groups, from the first that follows `after`.
std::vector<PruneStatus> list_prunes(const Router& router, std::optional<Group> after,
                                     std::size_t count);
Usage usage_of(const Router& router);

}  // namespace ramify::control::dvmrp
