#pragma once

#include "controlplane/core/core.hpp"
#include "controlplane/igmp/packet.hpp"

namespace ramify::control::igmp {

/// What the machines of one link share: the link, its policy, and the way out.
struct Context {
    Core& core;
    const Link& link;

    const IgmpSettings& settings() const { return link.settings.igmp; }
    /// Whether igmp.filter and the link's own restrictions let the group through.
    bool permits(Group group) const;
    /// Whether the group can only be joined from named sources (RFC 4604).
    bool needs_source(Group group) const;

    void send(const Query& query) const;
    void send(const Report& report) const;
    void refuse(const Counter& reason, Address sender) const { core.refuse(link, reason, sender); }
};

}  // namespace ramify::control::igmp
