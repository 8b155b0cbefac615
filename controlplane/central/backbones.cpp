#include "controlplane/central/backbones.hpp"

#include <ranges>

#include "controlplane/central/trees.hpp"

namespace ramify::control::central {
namespace {

/// A switch has a cycle while it lasts, so it does not wait long for a gateway.
constexpr Duration switch_patience = std::chrono::seconds(2);

bool has_tunnels(const Replicas::Parts& parts) {
    return std::ranges::any_of(parts, [](const auto& each) { return !each.second->peers.empty(); });
}

std::uint16_t distance_between(const Domain& one, const Domain& other) {
    if (one.distances.contains(other.name)) {
        return one.distances.at(other.name);
    }
    return other.distances.contains(one.name) ? other.distances.at(one.name)
                                              : Backbones::default_distance;
}

}  // namespace

Origin origin_of(const Replicas& replicas, const Replicas::Parts& parts) {
    Origin origin;
    for (const auto& [member, part] : parts) {
        if (part->created != 0 && (origin.member == nullptr || part->created < origin.created)) {
            origin = {member, member->domain.name, part->created, part->restricted, part->urgent};
        } else if (origin.domain.empty() && !part->closed_by.empty() &&
                   replicas.find(part->closed_by) == nullptr) {
            origin = {.domain = part->closed_by, .restricted = true};
        }
    }
    return origin;
}

Backbones::Backbones(const RootSettings& settings, Scheduler& scheduler, Replicas& replicas,
                     Journal& journal, std::function<void(Group)> touch)
    : settings_(settings),
      scheduler_(scheduler),
      replicas_(replicas),
      journal_(journal),
      touch_(std::move(touch)),
      starting_(scheduler, [this] { std::ranges::for_each(replicas_.groups(), touch_); }),
      improving_(scheduler, [this] { improve_all(); }) {
    replicas.domains_changed.connect([this] {
        has_graph_ = false;
        for (Course& course : courses_ | std::views::values) {
            course.has_grown = true;
        }
    });
    starting_.start(settings.hold_time);
    if (settings.optimize_interval != Duration()) {
        improving_.start(settings.optimize_interval);
    }
}

void Backbones::update(Group group) {
    build_graph();
    const Replicas::Parts parts = replicas_.parts(group);
    const auto [backbone, manager] = replicas_.backbone(group);
    if (backbone == nullptr || manager != Replicas::self) {
        courses_.erase(group);
        const std::optional<Tunnels> tunnels = claim(group, parts);
        if (!tunnels) {
            if (replicas_.manages(group)) {
                replicas_.set_backbone({group});
            }
            return;
        }
        courses_[group] = {*tunnels, *tunnels};
        replicas_.set_backbone({group, backbone != nullptr ? backbone->version + 1 : 1, *tunnels});
    }
    Course& course = courses_.at(group);
    const Tunnels published = replicas_.backbone(group).backbone->tunnels;
    const bool is_whole = ports_of(published).size() == 2 * published.size();
    if (course.patience && course.patience->running() && is_whole &&
        !is_applied(group, published)) {
        return;
    }
    course.patience = nullptr;
    if (std::exchange(course.overlaps, false) && is_whole) {
        publish(group, course.current);
        await(group, course);
        return;
    }
    plan(group, course, parts);
    if (course.current.empty() && parts.size() < 2 && !has_tunnels(parts) &&
        !replicas_.has_copy(group)) {
        courses_.erase(group);
        replicas_.set_backbone({group});
    }
}

std::optional<std::vector<Order::Peer>> Backbones::peers_of(const Replicas::Member& member,
                                                            Group group) const {
    const Backbone* backbone = replicas_.backbone(group).backbone;
    std::vector<Order::Peer> peers;
    if (backbone == nullptr) {
        const auto part = member.parts.find(group);
        return part != member.parts.end() && !part->second.peers.empty() ? std::nullopt
                                                                         : std::optional(peers);
    }
    for (const auto& [one, other] : backbone->tunnels) {
        if (one != member.domain.name && other != member.domain.name) {
            continue;
        }
        const Replicas::Member* peer = replicas_.find(one == member.domain.name ? other : one);
        if (peer == nullptr) {
            return std::nullopt;  // Its root controller has yet to be heard, or the manager to act.
        }
        if (peer->domain.border) {
            peers.push_back({peer->domain.name, *peer->domain.border});
        }
    }
    return peers;
}

/// Each pair of domains is a network with two ports.
void Backbones::build_graph() {
    if (std::exchange(has_graph_, true)) {
        return;
    }
    names_.clear();
    for (const auto& [name, member] : replicas_.domains()) {
        if (member->domain.border) {
            names_.push_back(name);
        }
    }
    graph_ = Graph(names_.size());
    for (Vertex high = 0; high < names_.size(); ++high) {
        for (Vertex low = 0; low < high; ++low) {
            const Vertex network = graph_.add_network();
            for (const auto& [from, to] : {std::pair(low, high), std::pair(high, low)}) {
                graph_.attach(graph_.ports.size(), from, network,
                              distance_between(replicas_.find(names_[from])->domain,
                                               replicas_.find(names_[to])->domain));
            }
        }
    }
}

Tree Backbones::ports_of(const Tunnels& tunnels) const {
    Tree tree;
    for (const auto& [one, other] : tunnels) {
        const Vertex low = std::ranges::find(names_, one) - names_.begin();
        const Vertex high = std::ranges::find(names_, other) - names_.begin();
        if (low < high && high < names_.size()) {
            const PortId first = (high * (high - 1)) + (2 * low);
            tree.insert(tree.end(), {first, first + 1});
        }
    }
    std::ranges::sort(tree);
    return tree;
}

Backbones::Tunnels Backbones::tunnels_of(const Tree& tree) const {
    Tunnels tunnels;
    for (const PortId port : tree) {
        if (port % 2 == 0) {
            tunnels.emplace_back(names_[graph_.ports[port].router],
                                 names_[graph_.ports[port + 1].router]);
        }
    }
    std::ranges::sort(tunnels);
    return tunnels;
}

std::optional<Backbones::Tunnels> Backbones::claim(Group group,
                                                   const Replicas::Parts& parts) const {
    if (const auto [backbone, manager] = replicas_.backbone(group); backbone != nullptr) {
        const bool is_orphan = !replicas_.is_alive(manager) && replicas_.heir() == Replicas::self;
        return is_orphan ? std::optional(backbone->tunnels) : std::nullopt;
    }
    if (parts.size() < 2 && !has_tunnels(parts)) {
        return std::nullopt;
    }
    const Replicas::Member* creator = origin_of(replicas_, parts).member;
    const Replicas::Member* first = creator != nullptr ? creator : parts.front().first;
    if ((first->detached ? replicas_.heir() : first->root) != Replicas::self) {
        return std::nullopt;
    }
    return recover(parts);
}

/// From what the gateways say that they have. After a restart it waits to hear from them all.
std::optional<Backbones::Tunnels> Backbones::recover(const Replicas::Parts& parts) const {
    std::set<Backbone::Tunnel> tunnels;
    for (const auto& [member, part] : parts) {
        for (const Address address : part->peers) {
            const auto peer = std::ranges::find(replicas_.domains(), address, [](const auto& each) {
                return each.second->domain.border;
            });
            if (peer == replicas_.domains().end() && starting_.running()) {
                return std::nullopt;
            }
            if (peer != replicas_.domains().end()) {
                tunnels.insert(std::minmax(member->domain.name, peer->first));
            }
        }
    }
    return Tunnels(tunnels.begin(), tunnels.end());
}

bool Backbones::is_applied(Group group, const Tunnels& tunnels) const {
    std::map<std::string, std::set<Address>> wanted;
    for (const auto& [one, other] : tunnels) {
        wanted[one].insert(replicas_.find(other)->domain.border.value_or(Address()));
        wanted[other].insert(replicas_.find(one)->domain.border.value_or(Address()));
    }
    for (const auto& [member, part] : replicas_.parts(group)) {
        if (!std::ranges::equal(part->peers, wanted[member->domain.name])) {
            return false;
        }
        wanted.erase(member->domain.name);
    }
    return wanted.empty();
}

/// A domain that has left carries others' traffic until they have been moved.
void Backbones::plan(Group group, Course& course, const Replicas::Parts& parts) {
    const Origin origin = origin_of(replicas_, parts);
    std::vector<Vertex> members;
    bool are_all_heard = true;
    for (const auto& [member, part] : parts) {
        const bool is_admitted = member == origin.member ||
                                 (part->created == 0 && (!origin.restricted || part->admitted));
        if (part->wanted && is_admitted && member->domain.border) {
            members.push_back(std::ranges::find(names_, member->domain.name) - names_.begin());
            are_all_heard = are_all_heard && !member->detached;
        }
    }
    const Bounds bounds{[&](PortId port) {
        return std::ranges::binary_search(members, graph_.ports[port].router);
    }};
    Tree goal = connect(graph_, ports_of(course.goal), members, bounds);
    if (are_all_heard && std::exchange(course.may_improve, false)) {
        goal = improve(graph_, goal, members, bounds).value_or(goal);
    }
    const Step step = step_shared(graph_, ports_of(course.current), goal, members);
    course.goal = tunnels_of(goal);
    const Tunnels before = std::exchange(course.current, tunnels_of(step.tree));
    course.has_grown |= before != course.current;
    publish(group, tunnels_of(merged(step.tree, step.leaving)));
    if (!step.leaving.empty()) {
        course.overlaps = true;
        journal_.count("tunnels_replaced");
        await(group, course);
    }
}

void Backbones::publish(Group group, const Tunnels& tunnels) {
    if (const Backbone& old = *replicas_.backbone(group).backbone; old.tunnels != tunnels) {
        replicas_.set_backbone({group, old.version + 1, tunnels});
    }
}

void Backbones::await(Group group, Course& course) {
    course.patience = std::make_unique<Timer>(scheduler_, [this, group] { touch_(group); });
    course.patience->start(switch_patience);
}

void Backbones::improve_all() {
    for (auto& [group, course] : courses_) {
        if (std::exchange(course.has_grown, false)) {
            course.may_improve = true;
            touch_(group);
        }
    }
    improving_.start(settings_.optimize_interval);
}

}  // namespace ramify::control::central
