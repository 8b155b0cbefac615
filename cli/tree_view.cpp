#include "cli/tree_view.hpp"

#include <algorithm>
#include <ranges>

#include <fmt/format.h>

#include "cli/dot.hpp"
#include "cli/outline.hpp"

namespace ramify::control::v1 {
namespace {

std::string label_of(const TreeVertex& vertex) {
    return vertex.network().empty() ? "router " + vertex.id() : "network " + vertex.network();
}

std::string_view origin_of(const TreeVertex& vertex) {
    switch (vertex.entrance()) {
        case TREE_ENTRANCE_DIRECT:
            return "source";
        case TREE_ENTRANCE_SUMMARY:
            return "from another area";
        case TREE_ENTRANCE_EXTERNAL:
            return "from outside";
        case TREE_ENTRANCE_VIRTUAL:
            return "over a virtual link";
        default:
            return "";
    }
}

std::string notes_on(const TreeVertex& vertex) {
    std::vector<std::string_view> notes{origin_of(vertex), vertex.has_members() ? "members" : "",
                                        vertex.is_wildcard() ? "wild-card" : "",
                                        vertex.is_self() ? "this router" : ""};
    std::erase(notes, "");
    return fmt::format("{}", fmt::join(notes, ", "));
}

void print_area(const AreaTree& area) {
    const std::vector<OutlineRow> rows = outline_of(area.vertices());
    if (rows.empty()) {
        fmt::print("\nArea {} has no branch\n", area.area());
        return;
    }
    const auto text_of = [&](const OutlineRow& row) {
        return row.twigs + label_of(area.vertices(row.vertex));
    };
    const std::string heading = "Area " + area.area();
    std::size_t width = heading.size();
    for (const OutlineRow& row : rows) {
        width = std::max(width, width_of(text_of(row)));
    }
    fmt::print("\n{:<{}}  {:>6}\n", heading, width, "Cost");
    for (const OutlineRow& row : rows) {
        const TreeVertex& vertex = area.vertices(row.vertex);
        const std::string notes = notes_on(vertex);
        fmt::print("{:<{}}  {:>6}{}{}\n", text_of(row), width, vertex.cost(),
                   notes.empty() ? "" : "  ", notes);
    }
}

void print_cluster(const AreaTree& area) {
    const auto name_of = [&](std::size_t index) {
        return dot_text({fmt::format("{}/{}", area.area(), index)});
    };
    fmt::print("  subgraph {} {{\n    label={}\n", dot_text({"cluster " + area.area()}),
               dot_text({"area " + area.area()}));
    for (int i = 0; i < area.vertices_size(); ++i) {
        const TreeVertex& vertex = area.vertices(i);
        fmt::print("    {} [label={}, shape={}{}{}]\n", name_of(i),
                   dot_text({label_of(vertex), notes_on(vertex)}),
                   vertex.network().empty() ? "box" : "ellipse",
                   vertex.has_members() ? ", style=filled, fillcolor=palegreen" : "",
                   vertex.is_self() ? ", penwidth=3" : "");
        if (vertex.has_parent()) {
            const TreeVertex& parent = area.vertices().at(static_cast<int>(vertex.parent()));
            fmt::print("    {} -> {} [label=\" {}\"]\n", name_of(vertex.parent()), name_of(i),
                       vertex.cost() - parent.cost());
        }
    }
    fmt::print("  }}\n");
}

}  // namespace

void print_outline(const GetTreeResponse& tree) {
    std::vector<std::string> outputs;
    for (const ramify::v1::Output& output : tree.outputs()) {
        const std::uint32_t threshold = output.ttl_threshold();
        outputs.push_back(output.interface() +
                          (threshold != 0 ? fmt::format(":{}", threshold) : ""));
    }
    fmt::print("Flow    ({}, {}), on the tree of {}\n", tree.source(), tree.group(),
               tree.source_network());
    fmt::print("Input   {}\n", tree.input().empty() ? "-" : tree.input());
    fmt::print("Output  {}\n", outputs.empty() ? "-" : fmt::format("{}", fmt::join(outputs, ",")));
    std::ranges::for_each(tree.areas(), print_area);
}

void print_graph(const GetTreeResponse& tree) {
    fmt::print("digraph tree {{\n  label={}\n",
               dot_text({fmt::format("({}, {})", tree.source(), tree.group())}));
    std::ranges::for_each(tree.areas(), print_cluster);
    fmt::print("}}\n");
}

}  // namespace ramify::control::v1
