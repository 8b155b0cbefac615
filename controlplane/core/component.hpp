#pragma once

#include <functional>
#include <map>
#include <optional>
#include <vector>

#include "controlplane/core/link.hpp"

namespace ramify::control {

/// A place in the settings' domains.
using DomainIndex = std::size_t;

/// A border router, as its peers know it. The one that sorts first wins an election.
struct Candidate {
    Address id;
    std::uint8_t priority = 0;

    bool operator==(const Candidate&) const = default;
    auto operator<=>(const Candidate& other) const {
        return std::tie(other.priority, id) <=> std::tie(priority, other.id);
    }
};

/// How far a domain has some sources. It grows at each border, so no route comes back better.
struct Distance {
    static constexpr std::uint8_t infinity = 32;

    std::uint8_t metric = 0;
    bool is_remote = false;  ///< They are not on a link of this router's.

    bool operator==(const Distance&) const = default;
};

/// Source routes, each with its metric.
using Imports = std::map<Prefix, std::uint8_t>;

/// A domain with a routing protocol, as a border router uses it (RFC 2715). Nothing that the router
/// has put into a domain is read back from it.
class Component {
public:
    Component() = default;
    Component(const Component&) = delete;
    Component& operator=(const Component&) = delete;
    virtual ~Component() = default;

    virtual void for_each_route(const std::function<void(Prefix, Distance)>& visit) const = 0;
    virtual std::optional<Distance> distance(Prefix sources) const = 0;
    /// Replaces the routes that the router gives it.
    virtual void set_imports(const Imports& routes) = 0;

    /// The other border routers that can be reached within it.
    virtual std::vector<Candidate> candidates() const = 0;
    virtual void stand(std::optional<Candidate> self) = 0;

    /// These three are about its other routers' members. The first is for a domain that cannot
    /// tell.
    virtual bool wants_all() const = 0;
    virtual bool wants(Group /*group*/) const { return false; }
    virtual std::vector<Group> wanted_groups() const { return {}; }

    /// False for a domain that floods, and so needs no `join`.
    virtual bool takes_joins() const { return false; }
    /// Starts or ends the drawing of a group to this router, or with none, of all.
    virtual void join(std::optional<Group> /*group*/, bool /*is_joined*/) {}
};

}  // namespace ramify::control
