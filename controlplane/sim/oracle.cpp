#include "controlplane/sim/oracle.hpp"

#include <algorithm>
#include <ranges>

#include "common/text.hpp"

namespace ramify::sim {
namespace {

enum class Reach : std::uint8_t { dvmrp, unbounded };

/// The tree of shortest reverse paths to one link, by Dijkstra's algorithm.
class Tree {
public:
    struct Way {
        unsigned metric = 0;
        Address neighbor;  ///< The lowest wins a tie.
        RouterIndex router = 0;
        LinkIndex input = 0;
        unsigned infinity = 0;
        std::uint8_t ttl = 0;  ///< Of a packet as it arrives.

        auto operator<=>(const Way&) const = default;
        Hop onto(LinkIndex link) const { return {link, router, input, std::uint8_t(ttl - 1)}; }
    };

    Tree(const World& world, LinkIndex root, Reach reach)
        : world_(world), reach_(reach), ports_(world.topology.routers.size()) {
        for (LinkIndex link = 0; link < world.topology.links.size(); ++link) {
            const std::vector<End>& ends = world.topology.links[link].ends;
            for (std::size_t place = 0; place < ends.size(); ++place) {
                if (world.joins(link, ends[place].router)) {
                    ports_[ends[place].router].push_back({link, address_on(link, place)});
                }
            }
        }
        offer(root, 0, Address(), rfc1075_infinity);
        grow(root);
    }

    struct Port {
        LinkIndex link = 0;
        Address address;
    };
    /// Those that work.
    const std::vector<Port>& ports_of(RouterIndex router) const { return ports_[router]; }

    /// The routers that have a way back, nearest first.
    std::vector<Way> ways;
    /// For each link but the root, its nearest router, or of those the one with the lowest address.
    std::map<LinkIndex, Way> parents;

private:
    /// Version 3 has one infinity. In RFC 1075 each route brings its own along.
    void offer(LinkIndex link, unsigned metric, Address neighbor, unsigned brought) {
        const Link& wire = world_.topology.links[link];
        const unsigned infinity = wire.version == DvmrpVersion::v3 ? v3_infinity : brought;
        for (const End& end : wire.ends) {
            if (world_.joins(link, end.router) &&
                (metric + end.metric < infinity || reach_ == Reach::unbounded)) {
                offers_.insert({metric + end.metric, neighbor, end.router, link, infinity});
            }
        }
    }

    void grow(LinkIndex root) {
        std::vector<bool> reached(ports_.size());
        std::map<LinkIndex, std::pair<unsigned, Address>> best;
        while (!offers_.empty()) {
            Way way = offers_.extract(offers_.begin()).value();
            if (reached[way.router]) {
                continue;
            }
            reached[way.router] = true;
            way.ttl = way.input == root ? initial_ttl : parents.at(way.input).ttl - 1;
            ways.push_back(way);
            for (const auto& [link, address] : ports_[way.router]) {
                if (link == root || link == way.input) {
                    continue;
                }
                offer(link, way.metric, address, way.infinity);
                const std::pair claim(way.metric, address);
                if (!best.contains(link) || claim < best[link]) {
                    best[link] = claim;
                    parents[link] = way;
                }
            }
        }
    }

    const World& world_;
    Reach reach_;
    std::vector<std::vector<Port>> ports_;
    std::set<Way> offers_;
};

/// The hops of one stream under each algorithm.
class Paths {
public:
    Paths(const World& world, const Stream& stream)
        : tree_(world, stream.source.link, Reach::dvmrp) {
        for (const auto& [key, filter] : world.members) {
            const auto& [group, host] = key;
            if (group == stream.group && admits(filter, stream.source.address)) {
                with_members_.insert(host.link);
            }
        }
    }

    std::set<Hop> under(Algorithm algorithm) const {
        if (algorithm == Algorithm::rpf) {
            return flood();
        }
        const std::set<LinkIndex> inner = algorithm == Algorithm::rpm ? unpruned() : not_leaves();
        std::set<Hop> hops;
        for (const auto& [link, parent] : tree_.parents) {
            if (algorithm == Algorithm::rpb || inner.contains(link) ||
                with_members_.contains(link)) {
                hops.insert(parent.onto(link));
            }
        }
        return hops;
    }

private:
    std::set<Hop> flood() const {
        std::set<Hop> hops;
        for (const Tree::Way& way : tree_.ways) {
            for (const Tree::Port& port : tree_.ports_of(way.router)) {
                if (port.link != way.input) {
                    hops.insert(way.onto(port.link));
                }
            }
        }
        return hops;
    }

    std::set<LinkIndex> not_leaves() const {
        const auto inputs = tree_.ways | std::views::transform(&Tree::Way::input);
        return {inputs.begin(), inputs.end()};
    }

    /// The links on the way to a member.
    std::set<LinkIndex> unpruned() const {
        std::set<LinkIndex> links;
        for (const LinkIndex leaf : with_members_) {
            for (auto parent = tree_.parents.find(leaf); parent != tree_.parents.end();
                 parent = tree_.parents.find(parent->second.input)) {
                links.insert(parent->second.input);
            }
        }
        return links;
    }

    Tree tree_;
    std::set<LinkIndex> with_members_;
};

/// What is left of `hops` for a packet that starts with a lower TTL.
std::set<Hop> within_ttl(const std::set<Hop>& hops, std::uint8_t ttl) {
    std::set<Hop> left;
    for (Hop hop : hops) {
        if (hop.ttl > initial_ttl - ttl) {
            hop.ttl -= initial_ttl - ttl;
            left.insert(hop);
        }
    }
    return left;
}

void add_members(const World& world, const Stream& stream, Expectation& expected) {
    const LinkIndex root = stream.source.link;
    std::optional<Tree> unbounded;
    for (const auto& [key, filter] : world.members) {
        const auto& [group, host] = key;
        if (group != stream.group || !admits(filter, stream.source.address)) {
            continue;
        }
        const std::size_t copies =
            host.link == root && world.carries(root)
                ? 1
                : std::ranges::count(expected.required, host.link, &Hop::link);
        expected.copies[host] = copies;
        if (copies == 0) {
            if (!unbounded) {
                unbounded.emplace(world, root, Reach::unbounded);
            }
            (unbounded->parents.contains(host.link) ? expected.out_of_reach : expected.cut_off)
                .push_back(host);
        }
    }
}

std::string describe(const World& world, const Hop& hop) {
    return fmt::format("{} from {} onto {} with TTL {}", world.topology.routers.at(hop.router),
                       world.describe(hop.input), world.describe(hop.link), hop.ttl);
}

}  // namespace

Expectation expect(const World& world, const Stream& stream, Algorithm algorithm, Pruning pruning,
                   std::uint8_t ttl) {
    const Paths paths(world, stream);
    Expectation expected{.required = within_ttl(paths.under(algorithm), ttl)};
    // RFC 1075 prunes a group for all sources or for none, so it may carry what TRPB does.
    const bool is_coarse =
        std::ranges::count(world.topology.links, DvmrpVersion::rfc1075, &Link::version) != 0;
    expected.allowed = algorithm == Algorithm::rpm && (is_coarse || pruning == Pruning::partial)
                           ? within_ttl(paths.under(Algorithm::trpb), ttl)
                           : expected.required;
    add_members(world, stream, expected);
    return expected;
}

std::vector<std::string> judge(const World& world, const Expectation& expected,
                               const Journey& journey) {
    std::vector<std::string> faults;
    std::map<Host, std::pair<std::size_t, std::size_t>> copies;
    for (const auto& [host, count] : journey.copies) {
        copies[host].first = count;
    }
    for (const auto& [host, count] : expected.copies) {
        copies[host].second = count;
    }
    for (const auto& [host, counts] : copies) {
        if (counts.first != counts.second) {
            faults.push_back(fmt::format("{} got it {}, not {}", world.describe(host),
                                         count_of(counts.first, "time"), counts.second));
        }
    }
    std::set<Hop> seen;
    for (const Hop& hop : journey.hops) {
        if (!seen.insert(hop).second) {
            faults.push_back("it was forwarded again by " + describe(world, hop));
        } else if (!expected.allowed.contains(hop)) {
            faults.push_back("it was wrongly forwarded by " + describe(world, hop));
        }
    }
    for (const Hop& hop : expected.required) {
        if (!seen.contains(hop)) {
            faults.push_back("it was not forwarded by " + describe(world, hop));
        }
    }
    return faults;
}

}  // namespace ramify::sim
