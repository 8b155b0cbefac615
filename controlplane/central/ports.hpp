#pragma once

#include <deque>

#include "controlplane/border/facts.hpp"
#include "controlplane/central/graph.hpp"
#include "controlplane/central/reports.hpp"

namespace ramify::control::central {

struct Port {
    enum class Kind : std::uint8_t {
        link,    ///< That a router reports.
        tunnel,  ///< That the gateway can make between two of its routers.
        border,  ///< To another domain.
    };

    RouterIndex router = none;
    std::string name;
    Kind kind = Kind::link;
    bool is_present = false;
    bool up = false;
    std::vector<InterfaceAddress> addresses;
    std::optional<TunnelLink> tunnel;
    CentralInterfaceSettings settings;

    bool is_made = false;       ///< Of the gateway's tunnels: the data plane has the interface.
    std::uint32_t members = 0;  ///< The memberships and the routes that name it.
    std::uint32_t routes = 0;
    std::uint64_t booked_bps = 0;

    /// It stands for a border router's other domains.
    bool is_outside() const { return name == border::outside; }
    Address address() const;
    bool has_on_subnet(Address host) const;
    /// What reservations may still take.
    std::uint64_t room() const;
};

/// The ports that the gateway knows of, or has known.
class Ports {
public:
    static constexpr std::size_t most = 1U << 20;

    explicit Ports(std::size_t routers) : by_name_(routers) {}

    Port& operator[](PortId port) { return ports_[port]; }
    const Port& operator[](PortId port) const { return ports_[port]; }
    std::size_t size() const { return ports_.size() - free_.size(); }
    std::size_t capacity() const { return ports_.size(); }

    /// `none` if there is no such port.
    PortId find(RouterIndex router, std::string_view name) const;
    /// Makes one, which is not present, if there is none. `none` if there is no room.
    PortId name(RouterIndex router, std::string_view name);
    const auto& of(RouterIndex router) const { return by_name_[router]; }

    /// Frees the ids of absent ports that nothing counts on. No tree may have one.
    void recycle();

private:
    std::deque<Port> ports_;
    std::vector<std::map<std::string, PortId, std::less<>>> by_name_;
    std::vector<PortId> free_;
};

/// The interface for a tunnel of the gateway's. Its name follows from its ends, so that the next
/// gateway knows it.
Interface tunnel_between(Address local, Address remote);

}  // namespace ramify::control::central
