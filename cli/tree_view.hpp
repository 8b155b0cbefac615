#pragma once

#include <ramify/control/v1/control.pb.h>

/// How `show tree` draws a tree.
namespace ramify::control::v1 {

/// Each vertex on a line, indented under its parent.
void print_outline(const GetTreeResponse& tree);
/// In Graphviz's language, with a cluster for each area.
void print_graph(const GetTreeResponse& tree);

}  // namespace ramify::control::v1
