#include "controlplane/core/domains.hpp"

#include <algorithm>

namespace ramify::control {

Region Region::of(const Link& link) {
    return {link.settings.domain(),
            link.settings.protocol == ProtocolKind::static_rpf ? link.id : LinkId{}};
}

/// A static link has no routes to settle who delivers which source. So one router delivers all
/// that it can get, and through a component it can get what this one lets into that. The other way
/// needs no election, since DVMRP and MOSPF take a source from the nearest who offers it.
std::optional<Candidate> DomainTable::rival(Region from, Region to, std::optional<Group> group,
                                            std::optional<Prefix> route) const {
    if (const auto found = standing.presumed.find(to);
        from != to && found != standing.presumed.end()) {
        return found->second;
    }
    const auto& betters = standing.betters;
    const auto there = betters.find(to);
    const ProtocolKind taker = settings_[to.domain].protocol;
    if (from == to || there == betters.end() ||
        (is_static(from.domain) &&
         (taker == ProtocolKind::dvmrp || taker == ProtocolKind::mospf))) {
        return std::nullopt;
    }
    const auto is_seen = [&](Region region, const Candidate& candidate) {
        const auto found = betters.find(region);
        return found != betters.end() && found->second.contains(candidate);
    };
    const auto is_open = [&](DomainIndex one, DomainIndex other) {
        return (!group || passes(one, other, *group)) && (!route || passes(one, other, *route));
    };
    for (const Candidate& candidate : there->second) {
        const auto is_in = [&](DomainIndex via) {
            return is_seen({via}, candidate) && is_open(from.domain, via) &&
                   is_open(via, to.domain);
        };
        if (is_seen(from, candidate) ||
            (is_static(to.domain) && std::ranges::any_of(components_ | std::views::keys, is_in))) {
            return candidate;
        }
    }
    return std::nullopt;
}

bool DomainTable::leads(Region from, Region to, std::optional<Group> group,
                        std::optional<Prefix> route) const {
    return is_static(from.domain) || is_static(to.domain)
               ? !rival(from, to, group, route)
               : !standing.yielded.contains({from.domain, to.domain});
}

bool DomainTable::is_wanted_beyond(DomainIndex domain, Group group) const {
    return std::ranges::any_of(components_, [&](const auto& each) {
        return each.first != domain && passes(domain, each.first, group) &&
               (each.second->wants_all() || each.second->wants(group));
    });
}

bool DomainTable::passes(DomainIndex from, DomainIndex to, Group group) const {
    return from == to || (!is_bounded(settings_[from].boundaries, group) &&
                          !is_bounded(settings_[to].boundaries, group));
}

bool DomainTable::passes(DomainIndex from, DomainIndex to, Prefix route) const {
    return from == to || (ramify::passes(settings_[from].export_filter, route) &&
                          ramify::passes(settings_[to].import_filter, route));
}

/// The default route of a domain that is given one is another border router's, and leads back out.
unsigned DomainTable::metric(DomainIndex domain, Prefix route, std::uint8_t inside) const {
    const bool is_echo = route == Prefix() && settings_[domain].default_route;
    return inside + settings_[domain].metric + (is_echo ? 2 * Distance::infinity : 0);
}

std::uint8_t DomainTable::ttl_threshold(DomainIndex from, DomainIndex to) const {
    return from == to ? 0 : std::max(settings_[from].ttl_threshold, settings_[to].ttl_threshold);
}

}  // namespace ramify::control
