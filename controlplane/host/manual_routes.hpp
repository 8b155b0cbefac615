#pragma once

#include <map>

#include "controlplane/host/fib.hpp"
#include "controlplane/host/kernel.hpp"

namespace ramify::control::host {

/// Puts back the routes from `ip route add` that Linux removes with a twin, once the interface has
/// a new one. A routing daemon does that for its own.
class ManualRoutes {
public:
    static constexpr std::size_t most_routes = 4096;

    explicit ManualRoutes(Kernel& kernel) : kernel_(kernel) {}

    void set_twins(const std::vector<Twin>& twins);
    /// A route has come or gone in Linux.
    void notice(const netlink::Route& route, bool removed);
    /// Any may have gone without a word.
    void review() { is_reviewing_ = true; }

    /// New twins must have their addresses.
    void step(const Fib& fib);
    bool is_busy() const { return is_reviewing_; }

private:
    using Key = std::pair<Prefix, std::uint32_t>;  ///< With the metric.

    /// The route over today's twins, if one of its own has been replaced and none is missing.
    std::optional<RouteChange> replacement(const netlink::Route& route) const;
    bool awaits_twin(const netlink::Hop& hop) const;

    Kernel& kernel_;
    std::map<Key, netlink::Route> routes_;
    std::map<std::string, Twin> twins_;
    TwinNames names_;  ///< Also those of earlier twins, while their interface has one.
    bool is_reviewing_ = false;
};

}  // namespace ramify::control::host
