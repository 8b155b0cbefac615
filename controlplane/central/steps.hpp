#pragma once

#include "controlplane/central/graph.hpp"

/// Make before break (section 3.3.4), in steps that keep the overlap small.
namespace ramify::control::central {

struct Step {
    Tree tree;
    /// If not empty, this tree must go on beside the other until its last packets have arrived.
    Tree leaving;
};

/// Adds and prunes all that it can, and replaces one path. So the two trees have one cycle.
Step step_shared(const Graph& graph, const Tree& current, const Tree& goal,
                 std::span<const Vertex> terminals);

/// Adds and prunes all that it can, and moves each vertex to its new parent unless that is still to
/// move. So no packet can come back to where it was.
Step step_from(const Graph& graph, const Tree& current, const Tree& goal, Vertex source,
               std::span<const Vertex> leaves);

Tree merged(const Tree& one, const Tree& other);

}  // namespace ramify::control::central
