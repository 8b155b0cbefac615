#include "controlplane/sim/reunite/stories.hpp"

#include "common/text.hpp"

namespace ramify::sim::reunite {
namespace {

using namespace std::chrono_literals;

constexpr MemberIndex r1 = 0;
constexpr MemberIndex r2 = 1;

struct Scene {
    std::string caption;
    std::optional<MemberIndex> turns;  ///< Joins if it is out, and leaves if it is in.
    std::string tables;
    /// How long it goes on once the tables are the stated ones.
    Duration lasts{};
};

struct Script {
    std::string title;
    ReuniteVariant variant = ReuniteVariant::one;
    bool only_n1 = false;
    std::string way_to_r2;
    std::vector<Scene> scenes;
};

Script figure_3() {
    return {"Figure 3: a tree is made and maintained over asymmetric routes",
            ReuniteVariant::one,
            false,
            "S N4 R2",
            {{"(a) R1 joins at S", r1, "S MFT R1"},
             {"(b) A TREE marks the way to R1", {}, "S MFT R1; N1 MCT <R1>; N3 MCT <R1>", 4s},
             {"(c) R2 joins at N3", r2, "S MFT R1; N1 MCT <R1>; N3 MFT <R1> R2", 4s},
             {"(d) R1 leaves, and after TO1 is not alive", r1,
              "S MFT R1(not alive); N1 MCT <R1>; N3 MFT <R1> R2"},
             {"(e) A stale TREE lets R2's JOIN through to S",
              {},
              "S MFT R1(not alive) R2; N3 MFT <R1, stale> R2"},
             {"(f) R2 gets packets by N4, and duplicates by N3",
              {},
              "S MFT R1(not alive) R2; N3 MFT <R1, stale> R2; N4 MCT <R2>",
              1s},
             {"(g) After TO2, the state for R1 is gone", {}, "S MFT R2; N4 MCT <R2>", 4s}}};
}

Script figure_6() {
    return {"Figure 6: only N1 speaks REUNITE",
            ReuniteVariant::one,
            true,
            "S N4 R2",
            {{"R1 joins at S", r1, "S MFT R1; N1 MCT <R1>", 4s},
             {"R2 joins at N1, so the link to N3 carries two copies", r2,
              "S MFT R1; N1 MFT <R1> R2", 12s}}};
}

Script figure_9() {
    const std::string branched = "S MFT R1; N3 MFT <R1> R2";
    return {"Figure 9: REUNITE II at every router",
            ReuniteVariant::two,
            false,
            "S N1 N3 R2",
            {{"(a) R1 joins at S", r1, "S MFT R1", 4s},
             {"(b) A BRANCH finds that the ways to R1 and R2 part at N3", r2, branched, 100ms},
             {"(c) N3 intercepts R2's JOINs", {}, branched, 12s}}};
}

Script figure_10() {
    const std::string branched = "S MFT R1; N1 MFT <R1> R2";
    return {"Figure 10: REUNITE II at N1 alone",
            ReuniteVariant::two,
            true,
            "S N1 N3 R2",
            {{"(a) R1 joins at S", r1, "S MFT R1", 4s},
             {"(b) The BRANCH gets to R1, which sends N1 a FORCED_JOIN", r2, branched, 100ms},
             {"(c) N1 intercepts R2's JOINs", {}, branched, 12s}}};
}

Topology story_map() {
    Topology topology{.routers = {"N1", "N2", "N3", "N4"}};
    topology.connect(0, 1);
    topology.connect(0, 2);
    topology.add_lan("S--N1", {0});
    topology.add_lan("S--N4", {3});
    topology.add_lan("R1--N3", {2});
    topology.add_lan("R1--N2", {1});
    topology.add_lan("R2--N4", {3});
    topology.add_lan("R2--N3", {2});
    return topology;
}

std::vector<RouterSetup> setups_of(const Script& script) {
    std::vector setups(4, router_setup(script.variant, !script.only_n1));
    setups.front().reunite = true;
    return setups;
}

class Narrator {
public:
    Narrator(Script script, std::uint64_t seed, std::function<void(const std::string&)> trace)
        : script_(std::move(script)), network_(story_map(), setups_of(script_), seed) {
        network_.trace = std::move(trace);
        add_host("S", "N1", "N4");
        add_host("R1", "N3", "N2");
        add_host("R2", "N4", "N3");
        network_.route(Ties::lowest_address);
        story_ = {script_.title, {"S N1 N3 R1", "R1 N2 N1 S", script_.way_to_r2, "R2 N3 N1 S"}};
        for (const std::string& route : story_.routes) {
            pin(split(route, ' '));
        }
        // The routers on R2's way to S have the same way back.
        pin({"N1", "N3", "R2"});

        const GroupIndex group =
            testbed_.add_group(*hosts_["S"], {.variant = script_.variant, .timers = paper_timers});
        testbed_.add_member(*hosts_["R1"], group);
        testbed_.add_member(*hosts_["R2"], group);
        testbed_.overhear = [this](const Overheard& message) { note(message); };
        testbed_.judge = [this](const Fate& fate) { count(fate); };
    }

    Story tell() && {
        testbed_.send_every(paper_interval);
        for (const Scene& scene : script_.scenes) {
            play(scene);
        }
        testbed_.overhear = nullptr;
        testbed_.drain();
        for (Story::Step& step : story_.steps) {
            step.messages = merged(step.messages);
        }
        return std::move(story_);
    }

private:
    LinkIndex link_between(std::string_view one, std::string_view other) const {
        const std::vector<Link>& links = network_.world().topology.links;
        return std::ranges::find_if(links,
                                    [&](const Link& link) {
                                        return link.name == fmt::format("{}--{}", one, other) ||
                                               link.name == fmt::format("{}--{}", other, one);
                                    }) -
               links.begin();
    }

    void add_host(const std::string& name, std::string_view first, std::string_view second) {
        hosts_[name] =
            &network_.add_station(name, {link_between(name, first), link_between(name, second)});
    }

    Address address_of(std::string_view node, LinkIndex link) const {
        if (const auto host = hosts_.find(node); host != hosts_.end()) {
            return std::ranges::find(host->second->ports(), link, &Host::link)->address;
        }
        return address_on(link, network_.name_of(address_on(link, 0)) == node ? 0 : 1);
    }

    /// Gives each node of the path a route to the last, which is a host.
    void pin(const std::vector<std::string_view>& path) {
        const Prefix destination(hosts_.find(path.back())->second->address(), 32);
        for (std::size_t i = 0; i + 1 < path.size(); ++i) {
            const LinkIndex link = link_between(path[i], path[i + 1]);
            const Way way{link, address_of(path[i + 1], link)};
            if (const auto router = network_.world().topology.find_router(path[i])) {
                network_.pin_route(*router, destination, way);
            } else {
                hosts_.find(path[i])->second->pin_route(destination, way);
            }
        }
    }

    void play(const Scene& scene) {
        Story::Step& step = story_.steps.emplace_back(Story::Step{
            .caption = scene.caption, .end = control::Time::max(), .stated_tables = scene.tables});
        if (scene.turns) {
            testbed_.set_joined(*scene.turns, !testbed_.is_joined(*scene.turns));
        }
        const control::Scheduler& clock = network_.scheduler;
        const control::Time limit = clock.now() + paper_timers.to1 + paper_timers.to2;
        do {
            testbed_.run_for(clock.next_deadline().value_or(limit) - clock.now());
            step.tables = testbed_.tables();
        } while (step.tables_text() != scene.tables && clock.now() < limit);
        testbed_.run_for(scene.lasts);
        step.tables = testbed_.tables();
        step.end = clock.now();
    }

    /// Adds a hop to the message that has just arrived where it starts, or begins a new one.
    void note(const Overheard& hop) {
        const control::Time now = network_.scheduler.now();
        std::erase_if(travelling_, [&](const Travelling& each) { return now - each.seen > 2ms; });
        for (Travelling& each : travelling_) {
            Story::Message& message = story_.steps[each.step].messages[each.message];
            if (message.text == hop.text && message.path.back() == hop.from) {
                message.path.push_back(hop.to);
                each.seen = now;
                return;
            }
        }
        std::vector<Story::Message>& messages = story_.steps.back().messages;
        travelling_.push_back({story_.steps.size() - 1, messages.size(), now});
        messages.push_back({hop.type, hop.text, {hop.from, hop.to}});
    }

    static std::vector<Story::Message> merged(const std::vector<Story::Message>& messages) {
        std::vector<Story::Message> result;
        for (const Story::Message& message : messages) {
            const auto same = std::ranges::find_if(result, [&](const Story::Message& each) {
                return each.text == message.text && each.path == message.path;
            });
            if (same == result.end()) {
                result.push_back(message);
            } else {
                ++same->times;
            }
        }
        return result;
    }

    void count(const Fate& fate) {
        Story::Step& step =
            *std::ranges::lower_bound(story_.steps, fate.sent, {}, &Story::Step::end);
        for (const Fate::Delivery& delivery : fate.deliveries) {
            step.receipts.at(delivery.member).add(delivery);
        }
        if (const auto shared = fate.copies.find({link_between("N1", "N3"), 0});
            shared != fate.copies.end()) {
            step.most_copies = std::max(step.most_copies, shared->second);
        }
    }

    struct Travelling {
        std::size_t step;
        std::size_t message;
        control::Time seen;
    };

    Script script_;
    Network network_;
    Testbed testbed_{network_};
    std::map<std::string, Station*, std::less<>> hosts_;
    std::vector<Travelling> travelling_;
    Story story_;
};

}  // namespace

bool Story::is_as_stated() const {
    return std::ranges::all_of(steps, [](const Step& step) {
        return step.tables_text() == step.stated_tables && step.receipts[r1].lost == 0 &&
               step.receipts[r2].lost == 0;
    });
}

Story tell(Figure figure, std::uint64_t seed, std::function<void(const std::string&)> trace) {
    const std::map<Figure, Script (*)()> scripts{{Figure::three, figure_3},
                                                 {Figure::six, figure_6},
                                                 {Figure::nine, figure_9},
                                                 {Figure::ten, figure_10}};
    return Narrator(scripts.at(figure)(), seed, std::move(trace)).tell();
}

}  // namespace ramify::sim::reunite
