#pragma once

#include <functional>
#include <memory>
#include <string>
#include <vector>

#include "common/entries.hpp"
#include "controlplane/host/twin.hpp"

namespace ramify::control::host {

/// Keeps the data plane's unicast routes and neighbours equal to Linux's, and the addresses of each
/// interface equal to its twin's. It also puts OSPF's routes into Linux. It is for one thread, and
/// acts on the network namespace in which it was made.
class Mirror {
public:
    /// They are called from `on_readable` only, and may call anything but that.
    struct Callbacks {
        /// Puts and erasures of UnicastRoute and Neighbor entries: only what has changed, a few
        /// thousand at most, to be applied in order.
        std::function<void(std::vector<Update>)> on_updates;
        /// Somebody changed a twin's addresses in Linux. This is the interface's whole new list.
        std::function<void(const std::string& interface, std::vector<InterfaceAddress>)>
            on_addresses;
        /// Every entry has now been reported, since the start or `restate`. Any other that the data
        /// plane has from an earlier run can be swept.
        std::function<void()> on_complete;
        /// Linux would not take one of OSPF's routes, or remove it.
        std::function<void(Prefix, const Error&)> on_refusal;
    };

    /// `route_metric` is that of OSPF's routes. Throws StartError if netlink is not to be had.
    Mirror(Callbacks callbacks, std::uint32_t route_metric);
    ~Mirror();

    /// Readable while there is work to do.
    int descriptor() const;
    /// Does a slice of that work. To slow the reports down, call it later.
    void on_readable();

    /// States all the twins that there are. Call it at the start, for nothing is reported before,
    /// and whenever a twin or an interface's addresses may have changed.
    void set_twins(const std::vector<Twin>& twins);

    /// Has Linux resolve a neighbour, or confirm it if it has not been heard from of late.
    void want(const NeighborKey& neighbor);

    /// Puts or erases one of OSPF's routes in Linux, and keeps it so.
    void install(Operation operation, UnicastRoute route);
    /// Removes the routes that an earlier run installed, and this one has not.
    void sweep_installed();

    /// The longest match among the routes that have been reported, or null.
    const UnicastRoute* route_to(Address destination) const;

    /// Forgets what has been reported, and so reports everything again. For a data plane that has
    /// restarted, call `set_twins` as well.
    void restate();

private:
    class Parts;
    std::unique_ptr<Parts> parts_;
};

}  // namespace ramify::control::host
