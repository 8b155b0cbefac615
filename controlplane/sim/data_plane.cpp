#include "controlplane/sim/data_plane.hpp"

#include <ranges>

namespace ramify::sim {
namespace {

Flow flow_of(const MrouteKey& key) {
    return {key.source.value_or(Address()), Group(key.groups.address())};
}

}  // namespace

DataPlane::Route::Route(DataPlane& plane, Flow flow)
    : idling(plane.scheduler_, [&plane, flow] { plane.outlets_.idle(flow); }) {}

DataPlane::Waiting::Waiting(DataPlane& plane, Flow flow)
    : patience(plane.scheduler_, [&plane, flow] { plane.waiting_.erase(flow); }) {}

void DataPlane::apply(const Update& update) {
    forwarder_.apply(update);
    if (update.operation == Operation::put) {
        std::visit(
            Overloaded{
                [&](const Mroute& each) { put(each); },
                [&](const MftEntry& each) { mft_[each.key] = each; },
                [&](const UnicastRoute& each) { unicast_routes_.emplace(each.prefix) = each; },
                [](const auto&) {},
            },
            update.entry);
    } else {
        std::visit(Overloaded{
                       [&](const Mroute& each) { routes_.erase(each.key); },
                       [&](const MftEntry& each) { mft_.erase(each.key); },
                       [&](const UnicastRoute& each) { unicast_routes_.erase(each.prefix); },
                       [](const auto&) {},
                   },
                   update.entry);
    }
    if (const auto* route = std::get_if<Mroute>(&update.entry)) {
        release(route->key);
    }
}

const UnicastRoute* DataPlane::route_to(Address destination) const {
    const auto* match = unicast_routes_.longest_match(destination);
    return match != nullptr ? &match->second : nullptr;
}

void DataPlane::put(const Mroute& entry) {
    Route& route = routes_.try_emplace(entry.key, *this, flow_of(entry.key)).first->second;
    route.entry = entry;
    if (entry.idle_timeout.count() != 0) {
        route.idling.start_within(entry.idle_timeout);
    }
}

/// Offers the waiting packets that a route covers again. Those that are still misses stay.
void DataPlane::release(const MrouteKey& changed) {
    auto each = waiting_.lower_bound(flow_of(changed));
    const auto end = changed.source ? waiting_.upper_bound(flow_of(changed)) : waiting_.end();
    while (each != end) {
        auto& frames = each->second.frames;
        if (changed.groups.contains(each->first.group.address())) {
            for (auto& held : std::exchange(frames, {})) {
                if (forward(held.first, held.second)) {
                    frames.push_back(std::move(held));
                }
            }
        }
        each = frames.empty() ? waiting_.erase(each) : std::next(each);
    }
}

void DataPlane::receive(const std::string& port, const Octets& frame) {
    if (const auto miss = forward(port, frame)) {
        hold(*miss, port, frame);
    }
}

/// Gives the outcome if the frame is a miss.
std::optional<reference::Outcome> DataPlane::forward(const std::string& port, const Octets& frame) {
    forwarder_.now = scheduler_.now().time_since_epoch();
    reference::Outcome outcome = forwarder_.receive(port, frame);
    if (outcome.punt) {
        outlets_.punt(outcome.input, std::move(outcome.punt->frame));
    } else if (outcome.route && outcome.accepted) {
        note_use(routes_.at(*outcome.route), outcome);
    } else if (!outcome.drops.empty() && outcome.drops.front().reason == DropReason::no_route) {
        return outcome;
    }
    for (reference::Outcome::Sent& sent : outcome.sent) {
        outlets_.send(outcome.carrier.empty() ? outcome.input : outcome.carrier, sent.interface,
                      std::move(sent.frame));
    }
    return std::nullopt;
}

void DataPlane::hold(const reference::Outcome& miss, const std::string& port, const Octets& frame) {
    const Flow flow = miss.flow;
    Waiting& waiting = waiting_.try_emplace(flow, *this, flow).first->second;
    if (waiting.frames.empty()) {
        waiting.input = miss.input;
        waiting.patience.start(hold_time);
        outlets_.miss(flow);
    }
    if (waiting.frames.size() < most_held) {
        waiting.frames.emplace_back(port, frame);
    }
}

void DataPlane::note_use(Route& route, const reference::Outcome& outcome) {
    const Flow flow = outcome.flow;
    if (route.entry.idle_timeout.count() != 0) {
        route.idling.start(route.entry.idle_timeout);
    }
    if (outcome.unwanted && scheduler_.now() >= route.next_unwanted[flow]) {
        route.next_unwanted[flow] = scheduler_.now() + unwanted_interval;
        outlets_.unwanted(flow);
    }
}

std::vector<Mroute> DataPlane::routes() const {
    const auto entries = routes_ | std::views::values | std::views::transform(&Route::entry);
    return {entries.begin(), entries.end()};
}

}  // namespace ramify::sim
