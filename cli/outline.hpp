#pragma once

#include <algorithm>
#include <string>
#include <vector>

namespace ramify {

/// A vertex of a tree, as a line of an indented list.
struct OutlineRow {
    int vertex = 0;
    std::string twigs;   ///< What is drawn before it.
    std::string trunks;  ///< What is drawn before the twigs of its children.
};

/// Depth first, and with a stack of its own, since a tree may be as deep as its network is large.
/// Each of `vertices` has an optional field `parent`, a place among them.
std::vector<OutlineRow> outline_of(const auto& vertices) {
    std::vector<std::vector<int>> children(vertices.size());
    std::vector<OutlineRow> stack;
    for (int i = vertices.size() - 1; i >= 0; --i) {
        if (vertices[i].has_parent()) {
            children.at(vertices[i].parent()).push_back(i);
        } else {
            stack.push_back({i});
        }
    }
    std::vector<OutlineRow> rows;
    while (!stack.empty()) {
        const OutlineRow& row = rows.emplace_back(std::move(stack.back()));
        stack.pop_back();
        bool is_last = true;
        for (const int child : children[row.vertex]) {
            stack.push_back({child, row.trunks + (is_last ? "└─ " : "├─ "),
                             row.trunks + (is_last ? "   " : "│  ")});
            is_last = false;
        }
    }
    return rows;
}

/// The characters of UTF-8 text.
inline std::size_t width_of(std::string_view text) {
    return std::ranges::count_if(text, [](char byte) { return (byte & 0xc0) != 0x80; });
}

}  // namespace ramify
