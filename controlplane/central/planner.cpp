#include "controlplane/central/planner.hpp"

#include <ranges>

namespace ramify::control::central {

const Demand::Sender* Demand::sender(Address source) const {
    const auto found = std::ranges::lower_bound(senders, source, {}, &Sender::address);
    return found != senders.end() && found->address == source ? &*found : nullptr;
}

std::vector<Vertex> Demand::terminals(Address source) const {
    std::vector<Vertex> networks;
    networks.reserve(receivers.size() + senders.size());
    for (const Receiver& receiver : receivers) {
        if (receiver.wants(source)) {
            networks.push_back(receiver.network);
        }
    }
    if (source == any_source && !networks.empty()) {
        std::ranges::transform(senders, std::back_inserter(networks), &Sender::network);
    }
    return networks;
}

std::vector<Load> Demand::loads(Address source) const {
    std::vector<Load> list;
    const Sender* one = sender(source);
    for (const Sender& each :
         source == any_source ? std::span(senders) : std::span(one, one != nullptr ? 1 : 0)) {
        if (each.reserved_bps != 0 && !receivers.empty()) {
            list.push_back({each.network, each.reserved_bps});
        }
    }
    return list;
}

bool Planner::revise(Plan& plan, const Demand& demand, Address source, bool may_improve) {
    const std::vector<Load> before = plan.booked;
    cancel(plan);
    const Graph& graph = topology_.graph();
    const std::vector<Vertex> terminals = demand.terminals(source);
    const auto room = [this](PortId port) {
        return is_boundless_ ? ~std::uint64_t{0} : topology_.ports[port].room();
    };
    if (source == any_source) {
        const Bounds bounds{{}, demand.loads(source), room};
        plan.goal = connect(graph, plan.goal, terminals, bounds);
        if (auto better =
                may_improve ? improve(graph, plan.goal, terminals, bounds) : std::nullopt) {
            plan.goal = *std::move(better);
        }
    } else if (const Demand::Sender* sender = demand.sender(source);
               sender == nullptr || terminals.empty()) {
        plan.goal.clear();
    } else if (sender->reserved_bps == 0) {
        plan.goal = topology_.paths_from(sender->network).toward(graph, terminals);
    } else {
        const auto has_room = [&](PortId port) { return room(port) >= sender->reserved_bps; };
        plan.goal = Paths(graph, sender->network, has_room).toward(graph, terminals);
    }
    book(plan, demand, source);
    return plan.booked != before;
}

void Planner::book(Plan& plan, const Demand& demand, Address source) {
    plan.booked = loads_on(topology_.graph(), plan.goal, demand.loads(source));
    count(plan.booked, true);
}

void Planner::cancel(Plan& plan) {
    count(std::exchange(plan.booked, {}), false);
}

std::size_t Planner::rehearse(const std::function<const Plan*(Address)>& plan_of,
                              const Demand& demand, Vertex only, Room room) {
    is_boundless_ = room == Room::boundless;
    const auto source_of = [&](const Demand::Sender& sender) {
        return demand.kind == TreeKind::shared ? any_source : sender.address;
    };
    std::map<Address, Plan> drafts;
    std::size_t pairs = 0;
    for (const Demand::Sender& sender : demand.senders) {
        if (sender.reserved_bps == 0) {
            continue;
        }
        const auto [draft, is_new] = drafts.try_emplace(source_of(sender));
        if (is_new) {
            const Plan* plan = plan_of(draft->first);
            draft->second = plan != nullptr ? *plan : Plan();
            revise(draft->second, demand, draft->first);
        }
        const Layout layout(topology_.graph(), draft->second.goal, std::span(&sender.network, 1));
        pairs += std::ranges::count_if(demand.terminals(draft->first), [&](Vertex network) {
            return (only == none || network == only) && layout.find(network) != nullptr;
        });
    }
    for (auto& [source, draft] : drafts) {
        cancel(draft);
        if (const Plan* plan = plan_of(source)) {
            count(plan->booked, true);
        }
    }
    is_boundless_ = false;
    return pairs;
}

std::vector<Vertex> Planner::unreached(const Tree& tree, const Demand& demand,
                                       Address source) const {
    std::vector<Vertex> terminals = demand.terminals(source);
    const std::vector<Load> reserved = demand.loads(source);
    const Layout layout(topology_.graph(), tree, terminals);
    Vertex root = reserved.empty() ? none : reserved.front().place;
    if (const Demand::Sender* sender = demand.sender(source)) {
        root = sender->network;
    } else if (root == none && !terminals.empty()) {
        std::map<Layout::Place, std::size_t> sizes;
        std::ranges::for_each(terminals, [&](Vertex each) { ++sizes[layout.find(each)->top]; });
        root = std::ranges::max(terminals, {},
                                [&](Vertex each) { return sizes[layout.find(each)->top]; });
    }
    if (const Layout::Node* start = root != none ? layout.find(root) : nullptr) {
        std::erase_if(terminals, [&](Vertex each) { return layout.find(each)->top == start->top; });
    }
    std::ranges::sort(terminals);
    terminals.erase(std::ranges::unique(terminals).begin(), terminals.end());
    return terminals;
}

void Planner::count(const std::vector<Load>& loads, bool is_taken) {
    for (const auto [port, bps] : loads) {
        std::uint64_t& booked = topology_.ports[port].booked_bps;
        booked = is_taken ? booked + bps : booked - bps;
    }
}

}  // namespace ramify::control::central
