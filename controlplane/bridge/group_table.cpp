#include "controlplane/bridge/group_table.hpp"

#include <ranges>

#include "controlplane/bridge/counters.hpp"

namespace ramify::control::bridge {

std::string protocol_of(const BridgeGroup& group) {
    return std::holds_alternative<MacAddress>(group.address) ? "report" : "igmp";
}

GroupTable::Branch* GroupTable::learn(const BridgeGroup& group, const Port& port) {
    if (!groups_.contains(group) && groups_.size() >= context_.settings.max_groups) {
        context_.refuse(port, counters::group_limit);
        overflowed(group);
        return nullptr;
    }
    const auto wake = [this, group, &port] { due(group, port); };
    const auto [branch, is_new] = groups_[group].try_emplace(port.name, context_.scheduler, wake);
    if (is_new) {
        write(Operation::put, group, port.name);
    }
    return &branch->second;
}

GroupTable::Branch* GroupTable::find(const BridgeGroup& group, const Port& port) {
    const auto branches = groups_.find(group);
    if (branches == groups_.end()) {
        return nullptr;
    }
    const auto branch = branches->second.find(port.name);
    return branch != branches->second.end() ? &branch->second : nullptr;
}

void GroupTable::forget(const BridgeGroup& group, const Port& port) {
    const auto branches = groups_.find(group);
    if (branches != groups_.end() && branches->second.erase(port.name) != 0) {
        write(Operation::erase, group, port.name);
        if (branches->second.empty()) {
            groups_.erase(branches);
        }
    }
}

void GroupTable::forget(const Port& port) {
    for (auto next = groups_.begin(); next != groups_.end();) {
        forget((next++)->first, port);
    }
}

void GroupTable::restate() const {
    for (const auto& [group, branches] : groups_) {
        for (const std::string& port : branches | std::views::keys) {
            write(Operation::put, group, port);
        }
    }
}

void GroupTable::write(Operation operation, const BridgeGroup& group,
                       const std::string& port) const {
    context_.platform.write({operation, BridgeMember{{port, group, protocol_of(group)}}});
}

}  // namespace ramify::control::bridge
