#pragma once

#include "controlplane/ospf/database.hpp"

namespace ramify::control::ospf {

/// What the parts of one router share.
struct Context {
    Context(Core& its_core, DomainIndex its_domain)
        : core(its_core), domain(its_domain), database(its_core) {}

    const OspfSettings& settings() const { return core.config.ospf; }

    Core& core;
    DomainIndex domain;
    Database database;
    RouterId id = settings().router_id.value_or(RouterId());  ///< 0.0.0.0 until it has one.
    bool has_shut_down = false;
    bool is_restarting = false;  ///< Gracefully.
    std::size_t helped = 0;      ///< Neighbours that are.
    std::uint32_t cryptographic_sequence = 0;
    std::uint16_t ip_identification = 0;

    /// An interface or a neighbour has changed in a way that LSAs may have to show.
    Signal<> topology_changed;
};

}  // namespace ramify::control::ospf
