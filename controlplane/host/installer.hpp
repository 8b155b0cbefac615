#pragma once

#include <functional>
#include <map>
#include <set>

#include "controlplane/host/fib.hpp"
#include "controlplane/host/kernel.hpp"

namespace ramify::control::host {

/// Keeps OSPF's routes in Linux as OSPF wants them.
///
/// It has no record of what it wrote, but compares its wishes with the copy of Linux's tables. So a
/// route comes back however it was lost, and one from an earlier run is written only if it differs.
/// Its own routes are those of protocol `ospf` that have its metric, and it changes no others.
class Installer {
public:
    using OnRefusal = std::function<void(Prefix, const Error&)>;

    Installer(Kernel& kernel, std::uint32_t metric, OnRefusal on_refusal)
        : kernel_(kernel), metric_(metric), on_refusal_(std::move(on_refusal)) {}

    void wish(Operation operation, UnicastRoute route);
    /// Until this, a route that no wish has named is left alone.
    void sweep();
    /// A next hop whose interface has no twin is left out.
    void set_twins(const std::vector<Twin>& twins);

    /// A route has come or gone in Linux.
    void notice(const netlink::Route& route);
    /// Any may have.
    void review();
    /// A link or an address has changed, so Linux may now take what it has refused.
    void retry();

    /// Does one slice of work.
    void step(const Fib& fib);
    bool is_busy() const { return is_reviewing_ || !changed_.empty(); }

private:
    using Hops = std::vector<RouteChange::Hop>;

    /// The next prefix to look at, if any is left.
    std::optional<Prefix> take_next(const Fib& fib);
    std::optional<RouteChange> decide(Prefix prefix, const Fib& fib) const;
    /// None if Linux should have no route, and no hops for a blackhole.
    std::optional<Hops> wanted_hops(Prefix prefix) const;

    Kernel& kernel_;
    std::uint32_t metric_;
    OnRefusal on_refusal_;
    std::map<std::string, Twin> twins_;

    std::map<Prefix, UnicastRoute> wishes_;
    std::set<Prefix> withdrawn_;  ///< Before the sweep.
    bool has_swept_ = false;

    std::set<Prefix> changed_;
    bool is_reviewing_ = false;
    std::optional<Prefix> reviewed_;  ///< The last prefix that was.
    bool has_refusals_ = false;
};

}  // namespace ramify::control::host
