#pragma once

#include <optional>
#include <string>
#include <vector>

#include "common/control_config.hpp"

/// What IGMP shows of its state.
namespace ramify::control::igmp {

class Router;

struct InterfaceStatus {
    std::string name;
    bool enabled = false;  ///< By its settings, and it is not a tunnel that runs DVMRP.
    bool running = false;  ///< It is enabled and up.
    Address address;
    unsigned version = 0;       ///< Of its queries.
    unsigned host_version = 0;  ///< Of its own reports, which follows the oldest querier.

    bool is_querier = false;
    std::optional<Address> querier;           ///< This router or another, if there is one.
    std::optional<Duration> querier_expires;  ///< If it is another.
    std::optional<Duration> next_query;       ///< If it is this router.

    unsigned robustness = 0;    ///< The querier's, if it tells.
    Duration query_interval{};  ///< The querier's, if it tells.
    Duration query_response_interval{};
    Duration last_member_interval{};
    Duration membership_interval{};
    bool fast_leave = false;

    std::size_t groups = 0;  ///< Learned from reports; `max_groups` limits these.
    std::size_t max_groups = 0;
    std::size_t static_groups = 0;  ///< A group counts once for each of its sources.
    std::vector<Channel> joined;    ///< As a host; 4,096 at most.
};

struct SourceStatus {
    Address address;
    bool forward = false;  ///< False for one that is excluded.
    bool is_static = false;
    std::optional<Duration> expires;  ///< None if it is excluded or only static.
};

/// One group on one interface: what was learned, merged with what is static.
struct GroupStatus {
    std::string interface;
    Group group;
    bool exclude = false;  ///< The filter mode: sources that are not listed are forwarded.
    std::vector<SourceStatus> sources;
    bool is_static = false;  ///< For all sources or for some.
    bool active = false;     ///< False for a static group whose link is down or bars it.
    unsigned version = 0;    ///< The compatibility mode: that of its oldest member.
    std::optional<Address> last_reporter;  ///< None if it is only static.
    Duration uptime{};
    std::optional<Duration> expires;  ///< Of all that was learned. None if it is only static.
};

/// A place in the list of groups, which is by interface name and then by group.
struct GroupCursor {
    std::string interface;
    Group group;
};

struct GroupSelection {
    std::string interface;  ///< Empty for all.
    Prefix groups = all_groups;
};

/// By name.
std::vector<InterfaceStatus> list_interfaces(const Router& router);
/// Up to `count` groups, from the first that follows `after`. Fewer mean that the list has ended.
std::vector<GroupStatus> list_groups(const Router& router, const std::optional<GroupCursor>& after,
                                     std::size_t count, const GroupSelection& selection = {});

}  // namespace ramify::control::igmp
