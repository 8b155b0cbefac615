#pragma once

#include "common/entries.hpp"
#include "common/limits.hpp"
#include "dataplane/tables/ids.hpp"
#include "dataplane/tables/rcu_map.hpp"
#include "drivers/port.hpp"

namespace ramify {

/// What tunnels have in place of a device, so that every interface has a port. It is always up,
/// and nothing is ever sent to it.
Port& tunnel_port();

/// Finds the tunnel that a packet came through.
class TunnelIndex {
public:
    TunnelIndex(FlowHasher hash, Rcu& rcu)
        : tunnels_(limits::interfaces, hash, rcu), ends_(2 * limits::interfaces, hash, rcu) {}

    /// Whether any tunnel starts at `local`, and whether any leads from there to `remote`.
    bool has_end(Address local) const { return joins(local, Address()); }
    bool joins(Address local, Address remote) const {
        return ends_.find({local, remote}) != nullptr;
    }

    /// The TTL plays no part.
    const InterfaceId* find(const TunnelLink& link) const { return tunnels_.find(Identity(link)); }

    /// These two are for the writer.
    void add(const TunnelLink& link, InterfaceId id);
    void remove(const TunnelLink& link);

private:
    struct Ends {
        Address local;
        Address remote;

        std::uint64_t bits() const { return std::uint64_t{local.bits()} << 32U | remote.bits(); }
        bool operator==(const Ends&) const = default;
    };

    struct Identity {
        explicit Identity(const TunnelLink& link)
            : ends{link.local, link.remote}, kind(link.kind), key(link.key) {}

        Ends ends;
        TunnelKind kind;
        std::optional<std::uint32_t> key;

        std::uint64_t bits() const { return ends.bits() ^ std::uint64_t{key.value_or(0)} << 16U; }
        bool operator==(const Identity&) const = default;
    };

    void count_ends(const TunnelLink& link, int change);

    RcuMap<Identity, InterfaceId> tunnels_;
    RcuMap<Ends, int> ends_;  ///< How many tunnels have them. A remote of 0.0.0.0 stands for any.
};

}  // namespace ramify
