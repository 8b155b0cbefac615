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
                       [&](const Mroute& each) { routes_.erase(flow_of(each.key)); },
                       [&](const MftEntry& each) { mft_.erase(each.key); },
                       [&](const UnicastRoute& each) { unicast_routes_.erase(each.prefix); },
                       [](const auto&) {},
                   },
                   update.entry);
    }
}

const UnicastRoute* DataPlane::route_to(Address destination) const {
    const auto* match = unicast_routes_.longest_match(destination);
    return match != nullptr ? &match->second : nullptr;
}

void DataPlane::put(const Mroute& entry) {
    const Flow flow = flow_of(entry.key);
    Route& route = routes_.try_emplace(flow, *this, flow).first->second;
    route.entry = entry;
    if (entry.idle_timeout.count() != 0) {
        route.idling.start_within(entry.idle_timeout);
    }
    if (const auto held = waiting_.extract(flow)) {
        for (const auto& [port, frame] : held.mapped().frames) {
            receive(port, frame);
        }
    }
}

void DataPlane::receive(const std::string& port, const Octets& frame) {
    reference::Outcome outcome = forwarder_.receive(port, frame);
    if (outcome.punt) {
        outlets_.punt(outcome.input, std::move(outcome.punt->frame));
    } else if (outcome.route && outcome.accepted) {
        note_use(outcome, FrameView(frame).flow());
    } else if (!outcome.drops.empty() && outcome.drops.front().reason == DropReason::no_route) {
        hold(port, frame);
    }
    for (reference::Outcome::Sent& sent : outcome.sent) {
        outlets_.send(outcome.input, sent.interface, std::move(sent.frame));
    }
}

void DataPlane::hold(const std::string& port, const Octets& frame) {
    const Flow flow = FrameView(frame).flow();
    Waiting& waiting = waiting_.try_emplace(flow, *this, flow).first->second;
    if (waiting.frames.empty()) {
        waiting.patience.start(hold_time);
        outlets_.miss(flow);
    }
    if (waiting.frames.size() < most_held) {
        waiting.frames.emplace_back(port, frame);
    }
}

void DataPlane::note_use(const reference::Outcome& outcome, Flow flow) {
    Route& route = routes_.at(flow);
    if (route.entry.idle_timeout.count() != 0) {
        route.idling.start(route.entry.idle_timeout);
    }
    if (outcome.unwanted && scheduler_.now() >= route.next_unwanted) {
        route.next_unwanted = scheduler_.now() + unwanted_interval;
        outlets_.unwanted(flow);
    }
}

std::vector<Mroute> DataPlane::routes() const {
    const auto entries = routes_ | std::views::values | std::views::transform(&Route::entry);
    return {entries.begin(), entries.end()};
}

}  // namespace ramify::sim
