#include "controlplane/sim/maps.hpp"

#include <gmock/gmock.h>
#include <gtest/gtest.h>
#include <rapidcheck.h>

#include "controlplane/sim/gml.hpp"
#include "controlplane/sim/oracle.hpp"
#include "tests/controlplane/support/capture.hpp"

namespace ramify::sim {
namespace {

using testing::ElementsAre;
using testing::HasSubstr;

std::string error_of(std::string_view text) {
    const auto graph = gml::parse(text, "map");
    return graph ? "" : graph.error().message;
}

std::string repeated(std::size_t count, std::string_view pattern) {
    std::string text;
    for (std::size_t i = 0; i < count; ++i) {
        text += fmt::format(fmt::runtime(pattern), i);
    }
    return text;
}

Topology open(const std::string& name, std::uint64_t seed = 1) {
    Random random(seed, Purpose::topology);
    return open_map(name).value().make(random);
}

TEST(Gml, TakesWhatOtherToolsWrite) {
    const auto graph = gml::parse(R"(Creator "yFiles" # A comment [
        graph[directed 1 edge[source "b" target 7 metric 3.0 graphics[Line[point[x 1e3]]]]
        NODE [ ID 7 Label "Z&#252;rich &amp; &quot;B&#xe2;le&quot; &c; [#]" ]
        node [ id "b" ] node [ id -1 label "two
lines" ] ])",
                                  "map");
    ASSERT_TRUE(graph) << graph.error().message;
    EXPECT_THAT(graph->labels, ElementsAre("Zürich & \"Bâle\" &c; [#]", "b", "two lines"));
    EXPECT_THAT(graph->edges, ElementsAre(gml::Edge{1, 0, 3}));
}

TEST(Gml, KeepsParallelEdgesDropsSelfLoopsAndTellsNamesApart) {
    const Topology topology = gml::to_topology({{"a", "a #2", "a"}, {{0, 1}, {1, 0}, {2, 2}}});
    EXPECT_THAT(topology.routers, ElementsAre("a", "a #2", "a #3"));
    EXPECT_EQ(topology.links.size(), 2 + 3);
}

TEST(Gml, ErrorsSayWhatAndWhere) {
    const std::vector<std::pair<std::string_view, std::string_view>> cases{
        {"", "map: there is no graph"},
        {"graph [ ]", "map: there is no node"},
        {"<?xml version=\"1.0\"?>", "map:1: \"<?xml\" is not a GML key"},
        {"graph [\nnode [ id 1 ]", R"(map:1: this "[" has no "]")"},
        {"graph [\nnode [ id 1\nnode [ id 2 ] ] ]", R"(map:2: this "[" has no "]" before)"},
        {"graph [ node [ id 1 ] ]\n]", "map:2: \"]\" is not a GML key"},
        {"graph [\nnode [ label \"a ] ]", "map:2: a string has no closing quote"},
        {"graph [\nnode [ id ] ]", "map:2: \"id\" has no value"},
        {"graph [\nnode [ label \"a\" ] ]", "map:2: this node has no id"},
        {"graph [ node 1 ]", "map:1: a node or an edge starts with"},
        {"graph [ node [ id 1 id 2 ] ]", "map:1: \"id\" takes a single value"},
        {"graph [ node [ id 1 ]\nnode [ id 1 ] ]", "map:2: another node has the id \"1\""},
        {"graph [ node [ id 1 ]\nedge [ source 1 ] ]", "map:2: this edge has no target"},
        {"graph [ node [ id 1 ] edge [ source 1\ntarget 2 ] ]", "map:2: no node has the id \"2\""},
        {"graph [ node [ id 1 ] edge [ source 1 target 1\nmetric 32 ] ]", "map:2: metric: \"32\""},
        {"graph [ node [ id 1 ] ]\ngraph [ ]", "map:2: this is a second graph"},
    };
    for (const auto& [text, error] : cases) {
        EXPECT_THAT(error_of(text), testing::StartsWith(error)) << text;
    }
}

TEST(Gml, LimitsAreErrors) {
    EXPECT_THAT(error_of(repeated(100'000, "a [ ")), HasSubstr("nested more than 32 deep"));
    EXPECT_EQ(error_of("graph [" + repeated(most_routers, "node [ id {} ]") + "]"), "");
    EXPECT_THAT(error_of("graph [" + repeated(most_routers + 1, "node [ id {} ]") + "]"),
                HasSubstr("at most 10000 nodes"));
    EXPECT_THAT(error_of("graph [" + repeated(gml::most_edges + 1, "edge [ ]") + "]"),
                HasSubstr("at most 55536 edges"));
}

TEST(Gml, WhatIsWrittenReadsBackTheSame) {
    EXPECT_TRUE(rc::check([] {
        const auto piece = rc::gen::element<std::string>("a", "\"", "&", "&amp;", "&#10;", "#",
                                                         " ]", "[", "\\", "é", ";");
        gml::Graph graph;
        for (std::size_t left = *rc::gen::inRange(1, 20); left > 0; --left) {
            const auto pieces = *rc::gen::container<std::vector<std::string>>(piece);
            graph.labels.push_back(fmt::format("r{}", fmt::join(pieces, "")));
        }
        const auto node = rc::gen::inRange<RouterIndex>(0, graph.labels.size());
        for (std::size_t left = *rc::gen::inRange(0, 40); left > 0; --left) {
            graph.edges.push_back({*node, *node, *rc::gen::inRange<std::uint8_t>(1, 32)});
        }
        RC_ASSERT(gml::parse(gml::write(graph), "map").value() == graph);
    }));
}

TEST(Maps, TheTopologyZooHasItsPublishedSizes) {
    SKIP_WITHOUT_SHARED_FILES();
    for (const auto& [name, nodes, edges] :
         {std::tuple("Abilene", 11, 14), {"Internetmci", 19, 33}, {"Kdl", 754, 899}}) {
        const Topology topology =
            open(control::testing::shared_file(fmt::format("topologies/{}.gml", name)));
        EXPECT_EQ(topology.routers.size(), nodes);
        EXPECT_EQ(topology.links.size(), edges + nodes);
    }
}

TEST(Maps, ShapesHaveTheirLinksAndAStubForEachRouter) {
    EXPECT_EQ(open("line:1").links.size(), 0 + 1);
    EXPECT_EQ(open("line:5").links.size(), 4 + 5);
    EXPECT_EQ(open("ring:5").links.size(), 5 + 5);
    const Topology topology = open("GRID:4X3");
    EXPECT_EQ(topology.links.size(), 17 + 12);
    EXPECT_EQ(topology.links[topology.stub_of(7)].name, "r7 LAN");
}

TEST(Maps, RandomOnesAreConnectedAndHaveSharedLans) {
    for (std::uint64_t seed = 0; seed < 50; ++seed) {
        const World world{open("random:20", seed)};
        const LinkIndex home = world.topology.stub_of(0);
        const Stream stream{{home, address_on(home, most_ends)}};
        EXPECT_EQ(expect(world, stream, Algorithm::rpb, Pruning::complete).required.size(),
                  world.topology.links.size() - 1);
        EXPECT_EQ(std::ranges::count_if(
                      world.topology.links,
                      [](const Link& link) { return link.is_lan && link.ends.size() > 1; }),
                  5);
    }
}

}  // namespace
}  // namespace ramify::sim
