#pragma once

#include <fmt/format.h>

#include "common/entries.hpp"

namespace ramify::control {

/// For the log: `writing mroute (10.0.0.2, 239.1.1.1): dvmrp, in up0, out lan1 lan2`.
inline std::string describe_update(const Update& update) {
    const std::string key = describe(key_of(update.entry));
    const auto* route = std::get_if<Mroute>(&update.entry);
    if (update.operation == Operation::erase || route == nullptr) {
        return fmt::format("{} {}", update.operation == Operation::put ? "writing" : "deleting",
                           key);
    }
    std::string outputs;
    for (const Output& output : route->outputs) {
        outputs.append(" ").append(output.interface);
    }
    return fmt::format("writing {}: {}, in {}, out{}", key, route->protocol,
                       route->input.empty() ? "any" : route->input,
                       outputs.empty() ? " none" : outputs);
}

}  // namespace ramify::control
