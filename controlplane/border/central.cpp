#include "controlplane/border/central.hpp"

#include <algorithm>

namespace ramify::control::border {
namespace {

/// The threshold of an io-set's member that only receives.
constexpr std::uint8_t receives_only = 255;

bool has_member(const Mroute& rule, std::string_view interface, bool receives) {
    return std::ranges::any_of(rule.outputs, [&](const Output& output) {
        return output.interface == interface && (output.ttl_threshold == receives_only) == receives;
    });
}

bool enters(const Mroute& rule) {
    return rule.input == outside || has_member(rule, outside, true);
}

Mroute entrance_of(Flow flow) {
    return {.key = MrouteKey::of(flow), .input = std::string(outside)};
}

}  // namespace

Central::Central(Core& core, DomainIndex domain)
    : core_(core), domain_(domain), waiting_(core.scheduler, [this] { end_waits(); }) {
    core.mroutes.add(*this);
}

Result<> Central::write(const FactBatch& batch) {
    if (batch.election_id != 0 && election_id_ > batch.election_id) {
        return fail(ErrorCode::outdated, "a gateway with election id {} has taken over from {}",
                    election_id_.value_or(0), batch.election_id);
    }
    if (heard_.size() + batch.changes.size() > most_facts &&
        !std::ranges::all_of(batch.changes, &FactChange::is_removed)) {
        return fail(ErrorCode::full, "a border router has room for {} facts only", most_facts);
    }
    if (!std::exchange(election_id_, std::max(batch.election_id, election_id_.value_or(0)))) {
        core_.log(log::Level::info, "the gateway has made this a border router of the domain {}",
                  core_.domains[domain_].name);
        core_.domains.add(domain_, *this);
        core_.domains.changed();
        core_.mroutes.refresh({});
    }
    if (batch.mark) {
        std::ranges::copy(heard_ | std::views::keys, std::inserter(marked_, marked_.end()));
    }
    for (const FactChange& change : batch.changes) {
        marked_.erase(key_of(change.fact));
        hear(change);
    }
    for (const FactKey& key : batch.sweep ? std::exchange(marked_, {}) : std::set<FactKey>()) {
        hear({heard_.at(key), true});
    }
    return {};
}

std::vector<Fact> Central::snapshot() const {
    std::vector<Fact> facts;
    for (const auto& [key, fact] : own_) {
        const auto rule = std::holds_alternative<Mroute>(fact) ? heard_.find(key) : heard_.end();
        const bool is_served =
            rule != heard_.end() && std::get<Mroute>(rule->second).input == outside;
        facts.push_back(is_served ? rule->second : fact);
    }
    for (const Mroute& rule : facts_of<Mroute>(heard_)) {
        if (!enters(rule) && !own_.contains(rule.key)) {
            facts.emplace_back(rule);
        }
    }
    return facts;
}

void Central::for_each_route(const std::function<void(Prefix, Distance)>& visit) const {
    for (const SourceRoute& route : facts_of<SourceRoute>(heard_)) {
        visit(route.sources, {route.metric, true});
    }
}

std::optional<Distance> Central::distance(Prefix sources) const {
    const auto found = heard_.find(sources);
    return found != heard_.end()
               ? std::optional(Distance{std::get<SourceRoute>(found->second).metric, true})
               : std::nullopt;
}

void Central::set_imports(const Imports& routes) {
    std::vector<SourceRoute> gone;
    std::ranges::copy_if(facts_of<SourceRoute>(own_), std::back_inserter(gone),
                         [&](const SourceRoute& route) { return !routes.contains(route.sources); });
    for (const auto& [sources, metric] : routes) {
        tell(SourceRoute{sources, metric}, true);
    }
    for (const SourceRoute& route : gone) {
        tell(route, false);
    }
}

std::vector<Candidate> Central::candidates() const {
    const auto all = facts_of<Candidate>(heard_);
    return {all.begin(), all.end()};
}

void Central::stand(std::optional<Candidate> self) {
    if (const auto earlier = facts_of<Candidate>(own_); !earlier.empty()) {
        tell(earlier.front(), false);
    }
    if (self) {
        tell(*self, true);
    }
}

std::vector<Group> Central::wanted_groups() const {
    std::vector<Group> groups;
    for (const Wish& wish : facts_of<Wish>(heard_)) {
        if (wish.group) {
            groups.push_back(*wish.group);
        }
    }
    return groups;
}

void Central::join(std::optional<Group> group, bool is_joined) {
    tell(Wish{group}, is_joined);
}

/// A source that has a tree but no route is the last choice, and only keeps its tree whole.
std::optional<Upstream> Central::way_in(Flow flow) const {
    if (!is_active()) {
        return std::nullopt;
    }
    const Mroute* rule = rule_for(flow);
    Upstream way{.link = rule != nullptr && !enters(*rule) ? input_of(*rule) : nullptr,
                 .metric = Distance::infinity,
                 .is_confined = rule == nullptr || !has_member(*rule, outside, false)};
    for (int length = 32; length >= 0; --length) {
        way.sources = Prefix(flow.source, length);
        if (const auto found = distance(way.sources)) {
            way.metric = found->metric;
            return way;
        }
    }
    return way.link != nullptr ? std::optional(way) : std::nullopt;
}

void Central::add_outputs(const Traffic& traffic, Outputs& outputs) const {
    const Mroute* rule = traffic.sources.is_single()
                             ? rule_for({traffic.sources.address(), traffic.group})
                             : nullptr;
    if (rule == nullptr) {
        return;
    }
    for (const Output& output : rule->outputs) {
        const Link* link = core_.links.find(output.interface);
        if (link != nullptr && output.ttl_threshold != receives_only) {
            outputs.add(*link, output.ttl_threshold);
        }
    }
}

/// An io-set would take packets from other domains too, so a route that leads there has one input.
void Central::shape(Mroute& route) const {
    const Mroute& rule = *rule_for(flow_in(route.key));
    route.policer = rule.policer;
    if (rule.accept == Accept::io_set && !has_member(rule, outside, false)) {
        route.accept = Accept::io_set;
        route.input.clear();
        route.outputs.clear();
        std::ranges::copy_if(
            rule.outputs, std::back_inserter(route.outputs),
            [this](const Output& output) { return core_.links.find(output.interface) != nullptr; });
    }
}

bool Central::offer(Flow flow, bool can_enter) {
    if (!is_active()) {
        return true;
    }
    const bool is_entering = can_enter && (wants_all() || wants(flow.group));
    if (is_entering && !own_.contains(MrouteKey::of(flow))) {
        awaited_[flow] = core_.now() + patience;
        waiting_.start_within(patience);
    }
    if (!is_entering || rule_for(flow) != nullptr) {
        awaited_.erase(flow);
    }
    tell(entrance_of(flow), is_entering);
    return !awaited_.contains(flow);
}

void Central::flow_ended(Flow flow) {
    awaited_.erase(flow);
    if (own_.erase(MrouteKey::of(flow)) != 0 || rule_for(flow) != nullptr) {
        told({entrance_of(flow), true});
    }
}

void Central::hear(const FactChange& change) {
    if (!record(heard_, change.fact, !change.is_removed) &&
        !std::holds_alternative<Mroute>(change.fact)) {
        return;
    }
    MrouteTable& mroutes = core_.mroutes;
    std::visit(Overloaded{
                   [&](const Candidate&) { core_.domains.changed(); },
                   [&](const SourceRoute& route) {
                       mroutes.refresh({route.sources});
                       core_.domains.changed();
                   },
                   [&](const Wish& wish) {
                       mroutes.refresh({.group = wish.group});
                       if (!wish.group) {
                           core_.domains.changed();
                       }
                   },
                   [&](const Mroute& rule) {
                       // The route is made at once, so that it also goes idle if nothing comes.
                       const Flow flow = flow_in(rule.key);
                       if (!change.is_removed && !enters(rule) && mroutes.find(flow) == nullptr) {
                           mroutes.miss(flow);
                       }
                       mroutes.refresh({Prefix(flow.source, 32), flow.group});
                   },
               },
               change.fact);
}

void Central::tell(Fact fact, bool holds) {
    if (record(own_, fact, holds)) {
        told({std::move(fact), !holds});
    }
}

const Mroute* Central::rule_for(Flow flow) const {
    const auto found = heard_.find(MrouteKey::of(flow));
    return found != heard_.end() ? &std::get<Mroute>(found->second) : nullptr;
}

/// While a tree changes, its rule has two inputs and both carry the flow. The present one stays.
const Link* Central::input_of(const Mroute& rule) const {
    if (rule.accept != Accept::io_set) {
        return core_.links.find(rule.input);
    }
    const Mroute* present = core_.mroutes.find(flow_in(rule.key));
    const Link* best = nullptr;
    std::pair<bool, bool> best_merit;
    for (const Output& member : rule.outputs) {
        const Link* link = core_.links.find(member.interface);
        const std::pair merit(present != nullptr && present->input == member.interface,
                              member.ttl_threshold == receives_only);
        if (link != nullptr && (best == nullptr || merit > best_merit)) {
            best = link;
            best_merit = merit;
        }
    }
    return best;
}

void Central::end_waits() {
    std::erase_if(awaited_, [this](const auto& each) {
        const auto& [flow, deadline] = each;
        if (deadline <= core_.now()) {
            core_.mroutes.refresh({Prefix(flow.source, 32), flow.group});
        }
        return deadline <= core_.now();
    });
    if (!awaited_.empty()) {
        waiting_.start(patience / 4);
    }
}

}  // namespace ramify::control::border
