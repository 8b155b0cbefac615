#pragma once

#include "common/entries.hpp"
#include "controlplane/ospf/lsa.hpp"

namespace ramify::control::mospf {

/// How a vertex comes to be on a tree: RFC 1584's IncomingLinkType, from the most preferred.
enum class Entrance : std::uint8_t { virtual_link, direct, normal, summary, external, none };
inline constexpr std::array<std::string_view, 6> entrance_names{"virtual", "direct",   "normal",
                                                                "summary", "external", "none"};

/// The tree of one flow, as one router sees it.
struct TreeStatus {
    struct Branch {
        ospf::Vertex vertex;
        std::optional<Prefix> network;      ///< Of a transit network.
        std::optional<std::size_t> parent;  ///< Its place in the list, which is an earlier one.
        Entrance entrance{};
        std::uint64_t cost = 0;  ///< From the source, without a type 2 metric.
        bool has_members = false;
        bool is_wildcard = false;
        bool is_self = false;
    };
    struct Area {
        AreaId id;
        std::vector<Branch> branches;  ///< Only those that lead to members, or to the router.
    };

    Prefix source_network;
    std::string
        input;  ///< Empty if the router is not on the tree, or is where it enters the domain.
    std::vector<Output> outputs;
    std::vector<Area> areas;
};

struct Usage {
    std::size_t trees = 0;  ///< In the cache.
    std::uint64_t trees_computed = 0;
    std::uint64_t evictions = 0;
    std::size_t groups = 0;  ///< With members anywhere.
};

}  // namespace ramify::control::mospf
