#pragma once

#include "common/controller_config.hpp"

/// What users ask of a gateway (sections 4 and 5.2). The gateway checks every field.
///
/// A request that repeats the `request_id` of one that succeeded gets the same reply, and changes
/// nothing. A `lifetime` of zero is for ever.
namespace ramify::control::central {

enum class TreeKind : std::uint8_t { shared, source };
inline constexpr std::array<std::string_view, 2> tree_kind_names{"shared", "source"};

/// Repeating it for a group that exists, with the same options, starts its lifetime again.
struct CreateGroup {
    std::optional<Group> group;    ///< None to have one allocated.
    std::optional<TreeKind> tree;  ///< None for what `source_trees` says.
    bool local = false;
    bool urgent = false;
    std::vector<RouteRule> access;  ///< If there is any rule, a host that matches none is denied.
    std::string password;           ///< Admits a host that `access` does not.
    std::optional<Duration> lifetime;  ///< None for ever.
    std::string request_id;
};

/// With its joins and reservations.
struct DeleteGroup {
    Group group;
    std::string request_id;
};

/// Makes the host's network a member. Repeating it starts its lifetime again.
struct Join {
    Group group;
    Address host;
    std::vector<Address> sources;  ///< None for all. Only per-source trees tell them apart.
    std::string password;
    std::optional<Duration> lifetime;  ///< None for the gateway's default.
    std::string request_id;
};

struct Leave {
    Group group;
    Address host;
    std::string request_id;
};

/// A sender's traffic spec. Repeating it replaces it, and starts its lifetime again.
struct Reserve {
    Group group;
    Address sender;
    Policer traffic;
    std::string password;
    std::optional<Duration> lifetime;  ///< None for the gateway's default.
    std::string request_id;
};

struct Release {
    Group group;
    Address sender;
    std::string request_id;
};

using Request = std::variant<CreateGroup, DeleteGroup, Join, Leave, Reserve, Release>;

struct Reply {
    Result<> result;
    Group group;
    Duration lifetime{};  ///< That was granted.
    /// With a refusal for lack of capacity: the most that the request could have had.
    std::optional<std::uint64_t> available_bps;
};

}  // namespace ramify::control::central
