#include "controlplane/sim/gml.hpp"

#include <set>

#include "tests/fuzz/target.hpp"

void ramify::fuzzing::run(Bytes input) {
    namespace gml = sim::gml;
    if (const auto graph = gml::parse(std::string(input.begin(), input.end()), "input")) {
        const std::vector<std::string> names = gml::to_topology(*graph).routers;
        require(std::set(names.begin(), names.end()).size() == graph->labels.size());
        const auto again = gml::parse(gml::write(*graph), "again");
        require(again && *again == *graph);
    }
}
