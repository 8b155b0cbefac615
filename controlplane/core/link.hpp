#pragma once

#include <map>
#include <ranges>
#include <string>

#include "common/control_config.hpp"
#include "controlplane/core/counter.hpp"
#include "controlplane/core/signal.hpp"

namespace ramify::control {

/// Never used twice in one run.
enum class LinkId : std::uint32_t {};

/// One of the data plane's interfaces, as every protocol sees it.
struct Link {
    LinkId id{};
    Interface entry;  ///< Its `mtu` is the one in force.
    const InterfaceSettings& settings;
    bool up = false;
    mutable Counters counters;

    const std::string& name() const { return entry.name; }
    const TunnelLink* tunnel() const { return std::get_if<TunnelLink>(&entry.link); }

    /// The source of its protocol packets: its first address, or else a tunnel's own end, or else
    /// 0.0.0.0.
    Address address() const;
    bool has_address(Address address) const;
    /// Whether a station with this address can be on the link. One with no subnet, as a tunnel or
    /// a /32 has none, takes any.
    bool is_on_link(Address address) const;
    /// Whether its boundaries and its group filter let the group through.
    bool passes(Group group) const;
};

/// The router's links. Each stays at its place in memory until it is removed.
class LinkTable {
public:
    explicit LinkTable(const ControlConfig& config) : config_(config) {}

    /// Adds or updates a link. Telling it what it knows already does nothing.
    void set(Interface entry, bool up);
    void remove(const std::string& name);

    const Link* find(std::string_view name) const;
    /// The tunnel between these ends, if there is one.
    const Link* find_tunnel(Address local, Address remote) const;
    bool is_own(Address address) const { return own_.contains(address); }
    /// By name.
    auto all() const { return links_ | std::views::values; }

    /// A link is new, went up or down, or has other addresses or restrictions.
    Signal<const Link&> changed;
    /// A link, which is down by now, is about to go.
    Signal<const Link&> removed;

private:
    void index(const Link& link);
    void unindex(const Link& link);

    const ControlConfig& config_;
    std::map<std::string, Link, std::less<>> links_;
    std::multimap<Address, const Link*> own_;
    std::uint32_t last_id_ = 0;
};

}  // namespace ramify::control
