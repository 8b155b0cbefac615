#include "controlplane/core/core.hpp"

#include <algorithm>

namespace ramify::control {

Core::Core(const ControlConfig& settings, Scheduler& clock, Platform& outside, std::uint64_t seed)
    : config(settings),
      scheduler(clock),
      platform(outside),
      recovery(settings, clock),
      links(settings),
      domains(settings),
      mroutes(settings, domains, recovery, clock, outside),
      random_(seed ^ (seed >> 32U)) {
    links.changed.connect([this](const Link&) { mroutes.refresh({}); });
    links.removed.connect([this](const Link& link) { mroutes.disinherit(link); });
    members.changed.connect([this](const Link&, Group group, const SourceFilter&) {
        mroutes.refresh({.group = group});
    });
}

Duration Core::random_time(Duration low, Duration high) {
    return Duration(std::uniform_int_distribution(low.count(), high.count())(random_));
}

bool Core::is_pervasive(Group group) const {
    return std::ranges::any_of(config.pervasive_groups,
                               [&](Prefix groups) { return groups.contains(group.address()); });
}

void Core::install(DomainIndex domain, Operation operation, const UnicastRoute& route) {
    const auto has_ospf = [](const DomainSettings& each) {
        return each.protocol == ProtocolKind::mospf;
    };
    if (std::ranges::count_if(config.domains, has_ospf) == 1) {
        platform.install(operation, route);
        return;
    }
    unicast_routes_.erase({route.prefix, domain});
    if (operation == Operation::put) {
        unicast_routes_[{route.prefix, domain}] = route;
    }
    const auto first = unicast_routes_.lower_bound({route.prefix, 0});
    if (first == unicast_routes_.end() || first->first.first != route.prefix) {
        platform.install(Operation::erase, route);
    } else if (first->first.second >= domain) {
        platform.install(Operation::put, first->second);
    }
}

void Core::refuse(const Link& link, const Counter& reason, Address sender) {
    if (++link.counters[reason] == 1) {
        log(log::Level::warning, "{}: {} from {}: {} More are only counted.", link.name(),
            reason.name, sender, reason.description);
    }
}

bool Core::may_answer(const Link& link, Address asker) {
    constexpr std::chrono::seconds credit{1};
    const bool may = config.answer_diagnostics && answered_until_ < now() + credit;
    if (!may) {
        refuse(link, diagnostics_refused, asker);
    }
    return may;
}

void Core::send_answer(const Envelope& envelope, Bytes body, const Link* link) {
    constexpr std::chrono::milliseconds cost{10};
    answered_until_ = std::max(answered_until_, now()) + cost;
    platform.send(link != nullptr ? link->name() : "", wrap(envelope, body));
}

}  // namespace ramify::control
