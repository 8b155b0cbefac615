#include "controlplane/igmp/context.hpp"

#include <algorithm>

#include "common/limits.hpp"
#include "controlplane/igmp/counters.hpp"

namespace ramify::control::igmp {
namespace {

template <class T>
void transmit(const Context& context, const T& packet, const Counter& counter) {
    const Link& link = context.link;
    const std::size_t room = std::max(link.entry.mtu, limits::min_mtu) - envelope_size;
    for (const auto& [destination, body] : encode(packet, room)) {
        const Envelope envelope{.source = link.address(),
                                .destination = destination,
                                .router_alert = context.settings().send_router_alert};
        context.core.send(link, envelope, body);
        Core::count(link, counter);
    }
}

}  // namespace

bool Context::permits(Group group) const {
    return link.passes(group) && passes(settings().filter, group);
}

bool Context::needs_source(Group group) const {
    return std::ranges::any_of(settings().ssm_groups,
                               [&](Prefix groups) { return groups.contains(group.address()); });
}

void Context::send(const Query& query) const {
    transmit(*this, query, counters::queries_sent);
}

void Context::send(const Report& report) const {
    transmit(*this, report, counters::reports_sent);
}

}  // namespace ramify::control::igmp
