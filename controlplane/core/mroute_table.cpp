#include "controlplane/core/mroute_table.hpp"

#include <algorithm>

namespace ramify::control {
namespace {

/// Longer than the data plane keeps quiet about a flow that it has reported, by default.
constexpr std::chrono::seconds unresolved_time{5};

constexpr std::chrono::seconds reminder_interval{30};

void keep_outputs(const std::vector<Output>& earlier, Mroute& route) {
    std::vector<Output> both;
    std::ranges::set_union(route.outputs, earlier, std::back_inserter(both), {}, &Output::interface,
                           &Output::interface);
    route.outputs = std::move(both);
    std::erase_if(route.outputs, [&](const Output& each) { return each.interface == route.input; });
}

/// MOSPF says nothing before it has the whole map, so its other input is no mere first guess.
bool has_moved(const Dispatcher::Plan& plan, const Mroute& earlier) {
    return plan.route && plan.protocol->kind() == ProtocolKind::mospf &&
           plan.route->protocol == earlier.protocol;
}

}  // namespace

MrouteTable::MrouteTable(const ControlConfig& config, const DomainTable& domains,
                         Recovery& recovery, Scheduler& scheduler, Platform& platform)
    : config_(config),
      recovery_(recovery),
      scheduler_(scheduler),
      platform_(platform),
      dispatcher_(domains),
      settling_(scheduler, [this] { settle(); }),
      reminding_(scheduler, [this] {
          for (const Flow flow : std::exchange(needless_, {})) {
              refresh({Prefix(flow.source, 32), flow.group});
          }
      }) {
    recovery.ended.connect([this] { end_grace(); });
}

bool MrouteTable::miss(Flow flow) {
    if (find(flow) == nullptr && size() >= config_.max_flows) {
        return false;
    }
    by_group_.emplace(flow.group, flow.source);
    State& state = flows_[flow];
    state.inherited = false;
    update(flow, state, true);
    return true;
}

void MrouteTable::unwanted(Flow flow) const {
    if (const Mroute* route = find(flow); route != nullptr && route->outputs.empty()) {
        if (Protocol* protocol = dispatcher_.plan(flow).protocol) {
            protocol->flow_unwanted(flow);
        }
    }
}

void MrouteTable::idle(Flow flow) {
    platform_.write({Operation::erase, Mroute{.key = MrouteKey::of(flow)}});
    forget(flow);
}

void MrouteTable::forget(Flow flow) {
    if (const auto found = flows_.find(flow); found != flows_.end()) {
        unresolved_ -= found->second.patience ? 1 : 0;
        flows_.erase(found);
        by_group_.erase({flow.group, flow.source});
        for (Protocol* protocol : dispatcher_.protocols()) {
            protocol->flow_ended(flow);
        }
    }
}

void MrouteTable::adopt(Mroute route) {
    const Flow flow{route.key.source.value_or(Address()), Group(route.key.groups.address())};
    if (route.key.source && !flows_.contains(flow)) {
        std::ranges::sort(route.outputs);
        by_group_.emplace(flow.group, flow.source);
        flows_[flow] = {.route = route, .inherited = true, .heirlooms = std::move(route.outputs)};
        recovery_.begin();
    }
}

void MrouteTable::disinherit(const Link& link) {
    for (State& state : flows_ | std::views::values) {
        if (state.inherited && state.route) {
            for_each_reference(*state.route, [&](const std::string& name) {
                state.inherited = state.inherited && name != link.name();
            });
        }
    }
    refresh({});
}

void MrouteTable::restate() {
    for (const State& state : flows_ | std::views::values) {
        if (state.route) {
            platform_.write({Operation::put, *state.route});
        }
    }
}

void MrouteTable::refresh(const Scope& scope) {
    changed_.insert(scope);
    settling_.start_within({});
}

/// Only a flow that has a route shows whether another domain's members want its source.
bool MrouteTable::is_wanted(const Traffic& traffic) const {
    const auto has_heirs = [&](Flow flow) {
        const State& state = flows_.at(flow);
        return state.inherited && state.route && !state.route->outputs.empty();
    };
    const bool is_known =
        traffic.sources.is_single() && find({traffic.sources.address(), traffic.group}) != nullptr;
    return !outputs(traffic).empty() || (!is_known && dispatcher_.has_members_beyond(traffic)) ||
           (recovery_.is_under_way() &&
            std::ranges::any_of(flows_in({traffic.sources, traffic.group}), has_heirs));
}

const Mroute* MrouteTable::find(Flow flow) const {
    const auto found = flows_.find(flow);
    if (found == flows_.end()) {
        return nullptr;
    }
    const std::optional<Mroute>& route = found->second.route;
    return route ? &*route : nullptr;
}

std::vector<Address> MrouteTable::sources() const {
    constexpr Group last_group(Address(0xefff'ffff));
    std::vector<Address> sources;
    for (auto each = flows_.begin(); each != flows_.end();
         each = flows_.upper_bound({sources.back(), last_group})) {
        sources.push_back(each->first.source);
    }
    return sources;
}

std::vector<Flow> MrouteTable::flows_in(const Scope& scope) const {
    std::vector<Flow> flows;
    if (const auto group = scope.group) {
        for (auto each = by_group_.lower_bound({*group, scope.sources.address()});
             each != by_group_.end() && each->first == *group &&
             scope.sources.contains(each->second);
             ++each) {
            flows.push_back({each->second, *group});
        }
        return flows;
    }
    for (auto each = flows_.lower_bound({scope.sources.address(), Group()});
         each != flows_.end() && scope.sources.contains(each->first.source); ++each) {
        flows.push_back(each->first);
    }
    return flows;
}

void MrouteTable::settle() {
    std::set<Scope> scopes = std::exchange(changed_, {});
    if (scopes.contains({})) {
        scopes = {Scope{}};
    }
    for (const Scope& scope : scopes) {
        for (const Flow flow : flows_in(scope)) {
            update(flow, flows_.at(flow), false);
        }
        for (Protocol* protocol : dispatcher_.protocols()) {
            protocol->demand_changed(scope);
        }
        settled(scope);
    }
}

void MrouteTable::update(Flow flow, State& state, bool rewrite) {
    Dispatcher::Plan plan = dispatcher_.plan(flow);
    if (state.inherited && state.route &&
        (!plan.route || (plan.route->input != state.route->input &&
                         (recovery_.is_listening() || !has_moved(plan, *state.route))))) {
        return;
    }
    for (Protocol* protocol : plan.needless) {
        protocol->flow_unwanted(flow);
        needless_.insert(flow);
        reminding_.start_within(reminder_interval);
    }
    if (!plan.route || (plan.is_early && !state.route)) {
        withdraw(flow, state);
        return;
    }
    Mroute& route = *plan.route;
    route.idle_timeout = config_.flow_timeout;
    if (state.inherited && state.route) {
        keep_outputs(state.heirlooms, route);
    }
    unresolved_ -= std::exchange(state.patience, nullptr) ? 1 : 0;
    if (rewrite || route != state.route) {
        state.route = route;
        platform_.write({Operation::put, route});
        if (route.outputs.empty()) {
            plan.protocol->flow_unwanted(flow);
        }
    }
}

void MrouteTable::withdraw(Flow flow, State& state) {
    if (std::exchange(state.route, std::nullopt)) {
        platform_.write({Operation::erase, Mroute{.key = MrouteKey::of(flow)}});
    }
    if (state.patience) {
        return;
    }
    if (unresolved_ == most_unresolved) {
        forget(flow);
        return;
    }
    ++unresolved_;
    state.patience = std::make_unique<Timer>(scheduler_, [this, flow] { forget(flow); });
    state.patience->start(unresolved_time);
}

void MrouteTable::end_grace() {
    for (State& state : flows_ | std::views::values) {
        state.inherited = false;
        state.heirlooms = {};
    }
    refresh({});
}

}  // namespace ramify::control
