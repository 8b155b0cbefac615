#include "controlplane/igmp/status.hpp"

#include "controlplane/igmp/interface.hpp"
#include "controlplane/igmp/router.hpp"
#include "controlplane/igmp/source_sets.hpp"

namespace ramify::control::igmp {
namespace {

InterfaceStatus describe(const Interface& interface) {
    const Context& context = interface.context();
    const IgmpSettings& settings = context.settings();
    const Querier& querier = interface.querier();
    const Timing timing = querier.timing();
    const std::set<Channel>& joined = interface.host().joined().all();
    InterfaceStatus status{
        .name = context.link.name(),
        .enabled = interface.is_enabled(),
        .running = interface.is_running(),
        .address = context.link.address(),
        .version = settings.version,
        .host_version = interface.host().version(),
        .is_querier = querier.is_elected(),
        .robustness = timing.robustness,
        .query_interval = timing.query_interval,
        .query_response_interval = timing.response_interval,
        .last_member_interval = timing.last_member_interval,
        .membership_interval = timing.membership_interval(settings.version),
        .fast_leave = settings.fast_leave,
        .groups = interface.groups().learned(),
        .max_groups = settings.max_groups,
        .static_groups = interface.groups().statics().all().size(),
        .joined = {joined.begin(), joined.end()},
    };
    if (querier.is_elected()) {
        status.querier = status.address;
        status.next_query = querier.next_query();
    } else if (!querier.rivals().empty()) {
        const auto& [address, rival] = *querier.rivals().begin();
        status.querier = address;
        status.querier_expires = rival.expires - context.core.now();
    }
    return status;
}

std::vector<SourceStatus> describe_sources(const Membership& learned, const SourceSet& fixed,
                                           const SourceFilter& sum, Time now) {
    const auto heard = learned.sources() | std::views::keys;
    std::vector<SourceStatus> list;
    for (const Address address : plus({heard.begin(), heard.end()}, fixed)) {
        SourceStatus status{address, wants(sum, address),
                            std::ranges::binary_search(fixed, address)};
        if (const auto found = learned.sources().find(address); found != learned.sources().end()) {
            if (const std::optional<Time>& expires = found->second.expires) {
                status.expires = *expires - now;
            }
        }
        list.push_back(status);
    }
    return list;
}

GroupStatus describe(const Interface& interface, Group group, const GroupTable::Entry& entry) {
    const Context& context = interface.context();
    const GroupTable& table = interface.groups();
    const Time now = context.core.now();
    const SourceFilter sum = table.filter(group, entry);
    GroupStatus status{
        .interface = context.link.name(),
        .group = group,
        .exclude = sum.exclude,
        .sources = describe_sources(entry.learned, table.statics().sources(group), sum, now),
        .is_static = !table.statics().filter(group).empty(),
        .active = table.is_active(group),
        .version = std::min<unsigned>(entry.learned.version(now), context.settings().version),
        .uptime = now - entry.since,
    };
    if (!entry.learned.empty()) {
        status.last_reporter = entry.last_reporter;
        status.expires = entry.learned.last_expiry() - now;
    }
    return status;
}

/// Adds the interface's groups until `list` holds `count`.
void add_groups(const Interface& interface, std::optional<Group> after, Prefix groups,
                std::size_t count, std::vector<GroupStatus>& list) {
    const GroupTable& table = interface.groups();
    const Group first(std::max(groups.address(), all_groups.address()));
    const auto start = after && *after >= first ? table.entries().upper_bound(*after)
                                                : table.entries().lower_bound(first);
    for (const auto& [group, entry] : std::ranges::subrange(start, table.entries().end())) {
        if (list.size() == count || !groups.contains(group.address())) {
            return;
        }
        if (interface.context().link.up || !table.statics().filter(group).empty()) {
            list.push_back(describe(interface, group, entry));
        }
    }
}

}  // namespace

std::vector<InterfaceStatus> list_interfaces(const Router& router) {
    std::vector<InterfaceStatus> list;
    for (const auto& interface : router.interfaces() | std::views::values) {
        list.push_back(describe(*interface));
    }
    return list;
}

std::vector<GroupStatus> list_groups(const Router& router, const std::optional<GroupCursor>& after,
                                     std::size_t count, const GroupSelection& selection) {
    const Router::Interfaces& all = router.interfaces();
    std::vector<GroupStatus> list;
    for (auto each = after ? all.lower_bound(after->interface) : all.begin();
         each != all.end() && list.size() < count; ++each) {
        const auto& [name, interface] = *each;
        if (selection.interface.empty() || selection.interface == name) {
            const bool resumes = after && after->interface == name;
            add_groups(*interface, resumes ? std::optional(after->group) : std::nullopt,
                       selection.groups, count, list);
        }
    }
    return list;
}

}  // namespace ramify::control::igmp
