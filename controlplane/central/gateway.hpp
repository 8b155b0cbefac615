#pragma once

#include <memory>

#include "controlplane/central/platform.hpp"
#include "controlplane/central/status.hpp"
#include "controlplane/core/scheduler.hpp"

namespace ramify::control::central {

/// The gateway of one domain, with no I/O. It hears the routers, computes all trees, and writes
/// them into the data planes. A driver advances the scheduler before and after each call, and makes
/// a new gateway for each term as leader.
///
/// It starts from what the data planes hold, and writes nothing until every router has told it
/// that, its links and its members, or `start_patience` is over.
class Gateway {
public:
    /// The first three must outlive it. `term` is the election id, or 0 where there is no election.
    /// Throws StartError if it cannot read all of `records`.
    Gateway(const GatewaySettings& settings, Scheduler& scheduler, GatewayPlatform& platform,
            const Records& records, std::uint64_t term);
    Gateway(const Gateway&) = delete;
    Gateway& operator=(const Gateway&) = delete;
    ~Gateway();

    /// A data plane has taken the election id, and sends its events.
    void connected(RouterIndex router, Holdings holdings);
    /// It has gone, or does not answer. Also for an attempt to connect that fails.
    void disconnected(RouterIndex router, std::string why);
    /// `refusals` has a place in the batch, and the reason.
    void written(RouterIndex router, const std::vector<std::pair<std::size_t, Error>>& refusals);
    void miss(RouterIndex router, std::string_view interface, Flow flow);
    /// Of a route of `gateway_owner`.
    void idle(RouterIndex router, Flow flow);
    /// An IP packet of the class LINK_LOCAL. Only those of `probe_protocol` matter.
    void receive(RouterIndex router, std::string_view interface, Bytes ip_packet);

    /// All of a router's links, whatever their protocol, after each change.
    void set_links(RouterIndex router, const std::vector<LinkReport>& links);
    /// The snapshot that a watch starts with, in either order with the first `set_links`.
    void set_members(RouterIndex router, std::vector<MemberReport> members);
    void change_member(RouterIndex router, MemberReport member);
    /// What the router has reported holds until it reports again.
    void control_lost(RouterIndex router, std::string why);
    void set_ospf(RouterIndex router, OspfDatabase database);

    /// These four are for `protocol_border` routers. A snapshot starts each connection.
    void set_border(RouterIndex router, std::vector<border::Fact> facts);
    void change_border(RouterIndex router, const border::FactChange& change);
    void border_written(RouterIndex router);
    void border_lost(RouterIndex router, std::string_view why);

    void receive(ToGateway message);
    /// The session with the root controller has ended, or could not start.
    void detached(std::string_view why);

    /// Calls `done` once: when the request is refused, or when it is stored and the routers have
    /// what follows from it. If the gateway is destroyed first, `done` is destroyed uncalled.
    void request(Request request, std::function<void(Reply)> done);

    /// Whether it has taken over the routers' trees.
    bool has_started() const;
    TopologyStatus topology() const;
    /// A group's shared tree, or its per-source trees: all, or that of `source`.
    Result<std::vector<TreeStatus>> trees(Group group, std::optional<Address> source) const;
    /// Up to `most`, from `first` on.
    std::vector<GroupStatus> groups(Group first, std::size_t most) const;
    std::vector<ReservationStatus> reservations() const;
    DomainsStatus domains() const;
    Usage usage() const;

private:
    class Parts;
    std::unique_ptr<Parts> parts_;
};

/// The IP protocol of the probes with which a gateway tests links: one for experiments (RFC 3692).
inline constexpr std::uint8_t probe_protocol = 253;

}  // namespace ramify::control::central
