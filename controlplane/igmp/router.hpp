#pragma once

#include <map>
#include <memory>
#include <string>

#include "controlplane/core/core.hpp"

namespace ramify::control::igmp {

class Interface;

/// IGMP versions 1 to 3 on all of a router's links. It follows `core.links` and writes
/// `core.members`.
class Router {
public:
    using Interfaces = std::map<std::string, std::unique_ptr<Interface>, std::less<>>;

    /// `core` must outlive it, and its links must not change once the router is gone.
    explicit Router(Core& core);
    Router(const Router&) = delete;
    Router& operator=(const Router&) = delete;
    ~Router();

    /// Takes any message that is not DVMRP or mtrace, and not from one of the router's addresses.
    void receive(const Link& link, const Message& message);
    bool is_querier(const Link& link) const;
    /// Reports may have been lost there, so a querier asks again.
    void ask_all(const Link& link);
    /// Takes a route of an earlier run. Where the router may not ask, its outputs count as having
    /// just reported, since another querier's next query can be minutes away.
    void presume_members(const Mroute& route);

    /// Makes the link a member with no report. Adding what is there already does nothing.
    Result<> add_static(const Link& link, Channel channel);
    Result<> remove_static(const Link& link, Channel channel);

    /// Reports membership as a host would, which does not make the link a member. Joining twice
    /// does nothing.
    Result<> join(const Link& link, Channel channel);
    Result<> leave(const Link& link, Channel channel);

    /// Leaves the joined groups at once, and falls silent. The members stay, so that forwarding
    /// can outlast a restart.
    void shut_down();

    /// One for each link, by name.
    const Interfaces& interfaces() const { return interfaces_; }

private:
    void follow(const Link& link);
    Interface& at(const Link& link) const { return *interfaces_.at(link.name()); }

    Core& core_;
    Interfaces interfaces_;
};

}  // namespace ramify::control::igmp
