#pragma once

#include <ramify/controller/v1/controller.pb.h>

/// A controller's answers as graphs for Graphviz.
namespace ramify::controller::v1 {

void print_graph(const GetTopologyResponse& map);
void print_graph(const ListTreesResponse& list);
void print_graph(const GetDomainsResponse& all);
void print_graph(const ListReservationsResponse& list);

}  // namespace ramify::controller::v1
