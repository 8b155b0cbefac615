#pragma once

#include "common/entries.hpp"
#include "controlplane/core/prefix_map.hpp"

namespace ramify::control {

/// The data plane's unicast routes that are not Linux's: those of the file, the CLI and
/// controllers.
class OtherRoutes {
public:
    /// States all of one owner's.
    void set(const std::string& owner, std::vector<UnicastRoute> routes) {
        for (auto each = routes_.begin(); each != routes_.end();) {
            if (const auto& [prefix, owned] = *each++; owned.owner == owner) {
                routes_.erase(Prefix(prefix));
            }
        }
        for (UnicastRoute& route : routes) {
            const Prefix prefix = route.prefix;
            routes_.emplace(prefix) = {owner, std::move(route)};
        }
    }

    /// The route in force, given Linux's. With the same prefix, that one has been refused.
    const UnicastRoute* choose(Address destination, const UnicastRoute* from_linux) const {
        const auto* other = routes_.longest_match(destination);
        const bool wins =
            other != nullptr &&
            (from_linux == nullptr || other->first.length() >= from_linux->prefix.length());
        return wins ? &other->second.route : from_linux;
    }

private:
    struct Owned {
        std::string owner;
        UnicastRoute route;
    };

    PrefixMap<Owned> routes_;
};

}  // namespace ramify::control
