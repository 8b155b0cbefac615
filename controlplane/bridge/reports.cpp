#include "controlplane/bridge/reports.hpp"

#include <ranges>

#include "controlplane/bridge/counters.hpp"

namespace ramify::control::bridge {

Reports::Reports(const Context& context, GroupTable& groups)
    : context_(context),
      groups_(groups),
      learning_(context.scheduler, [this] { changed(); }),
      announcing_(context.scheduler, [this] { announce_periodically(); }) {
    groups.due.connect([this](const BridgeGroup& group, const Port& port) {
        if (std::holds_alternative<MacAddress>(group.address)) {
            groups_.forget(group, port);
        }
    });
    learning_.start(expiry());
    announcing_.start(expiry() / announcements);
}

/// While the bridge learns, it does not trust what it knows of leaves either.
void Reports::receive(const Port& port, const Frame& frame) {
    const auto group = parse_report(frame);
    if (!group) {
        context_.refuse(port, group.error());
        return;
    }
    ++port.counters[counters::reports_received];
    if (*group == all_bridges) {
        const bool was_leaf = is_leaf(port);
        bridges_until_[port.name] = context_.now() + expiry();
        if (was_leaf) {
            announce(port);
        }
        return;
    }
    if (GroupTable::Branch* branch = groups_.learn({*group}, port)) {
        branch->timer.start(expiry());
    }
    const Octets onward = encode_report(*group, all_bridges);
    for (const Port& other : context_.ports | std::views::values) {
        if (&other != &port && other.forwards() &&
            (!is_leaf(other) || (is_learning() && !other.is_edge))) {
            context_.send(other, onward, counters::reports_sent);
        }
    }
}

void Reports::relearn() {
    learning_.start(expiry());
    changed();
}

void Reports::announce(const Port& port) const {
    if (port.forwards()) {
        context_.send(port, encode_report(all_bridges, all_bridges), counters::reports_sent);
    }
}

bool Reports::is_leaf(const Port& port) const {
    const auto until = bridges_until_.find(port.name);
    return until == bridges_until_.end() || until->second <= context_.now();
}

void Reports::announce_periodically() {
    announcing_.start(expiry() / announcements);
    for (const Port& port : context_.ports | std::views::values) {
        announce(port);
    }
}

}  // namespace ramify::control::bridge
