#include "cli/bridge_views.hpp"

#include "cli/cells.hpp"

namespace ramify::control::v1 {
namespace {

/// The words whose conditions hold.
std::string words_that_hold(std::initializer_list<std::pair<std::string_view, bool>> words) {
    Cells held;
    for (const auto& [word, holds] : words) {
        if (holds && !word.empty()) {
            held.emplace_back(word);
        }
    }
    return joined(held);
}

}  // namespace

Row row_of(const BridgeStatus& item) {
    return {{
        {"Bridge", item.name()},
        {"Id", item.id()},
        {"Root", item.stp() ? item.root() : ""},
        {"RootPort", item.root_port()},
        {">Cost", item.stp() ? number(item.root_cost()) : ""},
        {"Querier", item.querier()},
        {">Groups", number(item.groups())},
        {"Flooding", item.flooding()},
        {"Flags", words_that_hold({{"stp", item.stp()},
                                   {"changing", item.topology_change()},
                                   {"snooping", item.snooping()},
                                   {"querier", item.is_querier()},
                                   {"reports", item.reports()}})},
    }};
}

Row row_of(const BridgePortStatus& item) {
    return {{
        {"Bridge", item.bridge()},
        {"Port", item.name()},
        {"Id", item.id()},
        {"State", item.state()},
        {"Role", item.role()},
        {">Cost", number(item.cost())},
        {"Designated", item.designated_bridge()},
        {">Since", format_uptime(item.state_seconds())},
        {"Flags", words_that_hold(
                      {{"edge", item.edge()}, {"router", item.router()}, {"leaf", item.leaf()}})},
    }};
}

Row row_of(const BridgeMember& item) {
    const bool is_learned = item.has_expires_seconds();
    return {{
        {"Bridge", item.bridge()},
        {"Group", item.group()},
        {"Port", item.port()},
        {"From", words_that_hold({{item.learned_by(), is_learned}, {"static", item.is_static()}})},
        {">Uptime", is_learned ? format_uptime(item.uptime_seconds()) : ""},
        {">Expires", time_left(item.expires_seconds(), is_learned)},
    }};
}

}  // namespace ramify::control::v1
