#include "controlplane/central/forest.hpp"

#include "controlplane/central/adoption.hpp"

namespace ramify::control::central {
namespace {

/// A topology change is worked off so many groups at a time, with room for events between.
constexpr std::size_t slice_groups = 128;
constexpr Duration slice_pause = std::chrono::milliseconds(1);
constexpr Duration report_delay = std::chrono::milliseconds(50);
/// A handover holds up its group's other changes, so it does not wait long for a router.
constexpr Duration router_patience = std::chrono::milliseconds(250);

Vertex root_of(const Demand& demand, Address source) {
    const Demand::Sender* sender = demand.sender(source);
    return sender != nullptr ? sender->network : none;
}

}  // namespace

Forest::Forest(Context& context, Topology& topology, Feeds& feeds, Census& census, Uplink& uplink)
    : context_(context),
      topology_(topology),
      feeds_(feeds),
      census_(census),
      uplink_(uplink),
      planner_(topology),
      working_(context.scheduler, [this] { work(); }),
      reporting_(context.scheduler,
                 [this] {
                     stale_.merge(std::exchange(unreported_, {}));
                     working_.start_within({});
                 }),
      improving_(context.scheduler, [this] { improve_all(); }) {
    census.changed.connect([this](Group group, Address source) { touch(group, source); });
    uplink.changed.connect([this](Group group) { touch(group); });
    topology.unsettled.connect([this] { working_.start_within(slice_pause); });
}

void Forest::start(const std::vector<Holdings>& holdings) {
    for (auto& [group, trees] : adopt(holdings, topology_, census_, uplink_)) {
        const Demand demand = census_.count(group).demand;
        for (auto& [source, tree] : trees) {
            Course& course = groves_[group].courses[source];
            course.plan.goal = course.step.tree = std::move(tree);
            planner_.book(course.plan, demand, source);
        }
        touch(group);
    }
    has_started_ = true;
    work();
    if (context_.settings.optimize_interval != Duration()) {
        improving_.start(context_.settings.optimize_interval);
    }
}

void Forest::touch(Group group, Address source) {
    touched_.emplace(group, source);
    working_.start_within({});
}

void Forest::when_done(Group group, std::function<void()> done) {
    groves_[group].waiting.push_back(std::move(done));
    touch(group);
}

void Forest::settle() {
    if (has_started_ && topology_.settle()) {
        std::ranges::copy(groves_ | std::views::keys, std::inserter(stale_, stale_.end()));
        should_recycle_ = true;
        uplink_.review_border();
        working_.start_within({});
    }
}

const Forest::Course* Forest::course(Group group, Address source) const {
    const auto found = groves_.find(group);
    return found != groves_.end() && found->second.courses.contains(source)
               ? &found->second.courses.at(source)
               : nullptr;
}

std::vector<Group> Forest::groups(Group first, std::size_t most) const {
    std::vector<Group> list;
    for (auto each = groves_.lower_bound(first); each != groves_.end() && list.size() < most;
         ++each) {
        list.push_back(each->first);
    }
    return list;
}

bool Forest::is_changing(Group group) const {
    const auto found = groves_.find(group);
    return found != groves_.end() && found->second.is_changing;
}

void Forest::work() {
    if (!has_started_) {
        return;
    }
    settle();
    working_.stop();
    std::optional<Group> whole;
    for (const auto& [group, source] : std::exchange(touched_, {})) {
        if (group == whole) {
            continue;
        }
        if (source == any_source || census_.kind_of(group) == TreeKind::shared ||
            stale_.contains(group)) {
            whole = group;
            stale_.erase(group);
        }
        update(group, group == whole ? any_source : source);
    }
    for (std::size_t count = 0; count < slice_groups && !stale_.empty(); ++count) {
        update(stale_.extract(stale_.begin()).value(), any_source);
    }
    if (!stale_.empty()) {
        working_.start_within(slice_pause);
    } else if (changing_ == 0 && topology_.is_settled() && std::exchange(should_recycle_, false)) {
        topology_.ports.recycle();
    }
}

void Forest::update(Group group, Address only) {
    Grove& grove = groves_[group];
    if (grove.is_changing && !is_broken(grove)) {
        rebook(group, grove);
        return;
    }
    only = grove.is_changing ? any_source : only;
    set_changing(grove, false);
    context_.journal.count("tree_updates");

    const Census::Count count = census_.count(group, only);
    const bool is_shared = count.demand.kind == TreeKind::shared;
    if (is_shared || only != any_source) {
        grove.courses.try_emplace(only);
    } else if (const Census::Presence* presence = census_.find(group)) {
        for (const auto& key : presence->sightings | std::views::keys) {
            grove.courses.try_emplace(key.first);
        }
    }
    Routers routers;
    // Trees of the other kind go first, since their routes can have the same keys.
    std::erase_if(grove.courses, [&](auto& each) {
        Course& course = grove.courses.at(each.first);
        if (only != any_source || (each.first == any_source) == is_shared) {
            return false;
        }
        planner_.cancel(course.plan);
        routers.merge(replace_rules(group, course.rules, {}, topology_, feeds_, {}));
        return true;
    });
    bool overlaps = false;
    auto each = grove.courses.lower_bound(only);
    for (const auto end = only == any_source ? grove.courses.end() : std::next(each);
         each != end;) {
        auto& [source, course] = *each;
        overlaps |=
            advance(group, course, source, count.demand, std::exchange(grove.may_improve, false));
        write(group, course, source, count.demand, routers);
        each = course.rules.empty() && course.plan.goal.empty() ? grove.courses.erase(each)
                                                                : std::next(each);
    }
    if (overlaps) {
        begin_change(group, routers);
    }
    report(group, count, only, std::move(routers));
}

/// True if an old path has to go on beside the new one.
bool Forest::advance(Group group, Course& course, Address source, const Demand& demand,
                     bool may_improve) {
    if (planner_.revise(course.plan, demand, source, may_improve)) {
        std::ranges::copy_if(starved_, std::inserter(stale_, stale_.end()),
                             [&](Group other) { return other != group; });
    }
    const Graph& graph = topology_.graph();
    const Tree& goal = course.plan.goal;
    if (source == any_source) {
        course.step = step_shared(graph, course.step.tree, goal, demand.terminals(source));
        if (!may_improve) {
            grown_.insert(group);
        }
    } else if (goal.empty()) {
        course.step = {};
    } else {
        course.step = step_from(graph, course.step.tree, goal, root_of(demand, source),
                                demand.terminals(source));
    }
    return !course.step.leaving.empty();
}

void Forest::write(Group group, Course& course, Address source, const Demand& demand,
                   Routers& routers) {
    census_.with_sightings(group, [&](Sightings& sightings) {
        Rules rules = source == any_source ? shared_rules(topology_.graph(), course.step, sightings)
                                           : source_rules(topology_.graph(), course.step, source,
                                                          root_of(demand, source),
                                                          census_.tunnels_of(group), sightings);
        if (census_.may_leave(group)) {
            let_out(rules, topology_);
        }
        routers.merge(replace_rules(group, course.rules, std::move(rules), topology_, feeds_,
                                    context_.settings.flow_timeout));
    });
}

/// Tells all who wait, and forgets a group that has gone.
void Forest::report(Group group, const Census::Count& count, Address only, Routers routers) {
    Grove& grove = groves_.at(group);
    if (only != any_source) {
        if (count.has_admitted && count.demand.loads(only).empty()) {
            uplink_.report(group, true, true);
        } else {
            unreported_.insert(group);
            reporting_.start_within(report_delay);
        }
        return;
    }
    uplink_.report(group, count.is_wanted, count.has_admitted);
    const bool is_starved = std::ranges::any_of(grove.courses, [&](const auto& each) {
        return !count.demand.loads(each.first).empty() &&
               !planner_.unreached(each.second.plan.goal, count.demand, each.first).empty();
    });
    if (is_starved) {
        starved_.insert(group);
    } else {
        starved_.erase(group);
    }
    const Order* order = uplink_.order(group);
    if (order != nullptr) {
        grove.waiting.emplace_back(
            [this, group, peers = order->peers] { uplink_.report_tunnels(group, peers); });
        if (topology_.border() != none) {
            routers.insert(topology_.border());
        }
    }
    for (auto& done : std::exchange(grove.waiting, {})) {
        feeds_.when_written(routers, std::move(done));
    }
    if (grove.courses.empty() && census_.find(group) == nullptr &&
        (order == nullptr || order->peers.empty()) && !census_.has_records(group)) {
        groves_.erase(group);
        grown_.erase(group);
    }
}

/// Reservations cannot wait for the end of a handover, or their room would be granted twice.
void Forest::rebook(Group group, Grove& grove) {
    if (!census_.has_records(group)) {
        return;
    }
    const Demand demand = census_.count(group).demand;
    std::set<Address> sources;
    for (const Demand::Sender& sender : demand.senders) {
        if (sender.reserved_bps != 0) {
            sources.insert(demand.kind == TreeKind::shared ? any_source : sender.address);
        }
    }
    for (const Address source : sources) {
        planner_.revise(grove.courses[source].plan, demand, source);
    }
}

void Forest::begin_change(Group group, const Routers& routers) {
    context_.journal.count("paths_replaced");
    await(group, routers, context_.settings.handover, [this, group] { end_overlap(group); });
}

void Forest::await(Group group, const Routers& routers, Duration pause,
                   std::function<void()> then) {
    Grove& grove = groves_.at(group);
    set_changing(grove, true);
    grove.overlap = std::make_unique<Timer>(context_.scheduler, std::move(then));
    grove.overlap->start(router_patience + pause);
    feeds_.when_written(routers, [this, group, pause, change = grove.change] {
        if (Grove* same = changing(group, change); same != nullptr && same->overlap->running()) {
            same->overlap->start_within(pause);
        }
    });
}

/// The next step waits until the old path is gone everywhere.
void Forest::end_overlap(Group group) {
    settle();
    Grove& grove = groves_.at(group);
    if (is_broken(grove)) {
        touch(group);
        return;
    }
    const Demand demand = census_.count(group).demand;
    Routers routers;
    for (auto& [source, course] : grove.courses) {
        if (!std::exchange(course.step.leaving, {}).empty()) {
            write(group, course, source, demand, routers);
        }
    }
    await(group, routers, {}, [this, group] {
        touch(group);
        set_changing(groves_.at(group), false);
    });
}

Forest::Grove* Forest::changing(Group group, std::uint64_t change) {
    const auto found = groves_.find(group);
    return found != groves_.end() && found->second.change == change ? &found->second : nullptr;
}

void Forest::set_changing(Grove& grove, bool is_changing) {
    changing_ += (is_changing ? 1 : 0) - (grove.is_changing ? 1 : 0);
    grove.is_changing = is_changing;
    grove.change = is_changing ? ++last_change_ : 0;
    grove.overlap = nullptr;
}

bool Forest::is_broken(const Grove& grove) const {
    return std::ranges::any_of(grove.courses | std::views::values, [&](const Course& course) {
        return !std::ranges::all_of(merged(course.step.tree, course.step.leaving),
                                    [&](PortId port) { return topology_.graph().has(port); });
    });
}

void Forest::improve_all() {
    for (const Group group : std::exchange(grown_, {})) {
        groves_.at(group).may_improve = true;
        stale_.insert(group);
        working_.start_within({});
    }
    improving_.start(context_.settings.optimize_interval);
}

}  // namespace ramify::control::central
