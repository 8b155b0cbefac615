#pragma once

#include <list>

#include "controlplane/core/link.hpp"
#include "controlplane/core/scheduler.hpp"
#include "controlplane/dvmrp/packet.hpp"

namespace ramify::control::dvmrp {

class Interface;
struct Neighbor;

/// Names a neighbour in state that may outlast it.
struct Peer {
    LinkId link{};
    Address address;

    auto operator<=>(const Peer&) const = default;
};

/// The latest that a neighbour said of a network, unless that was "unreachable". Keeping every
/// neighbour's word, as Deering and Cheriton advise in their footnote 5, makes the forwarder of a
/// link known at once after a failure.
struct Offer {
    Advert advert;
    bool imported = false;  ///< The import filter lets it be the way back.
    Neighbor* from = nullptr;
    Time heard;
};

struct Neighbor {
    /// `on_silence` and `on_old_offer` are for its two timers.
    Neighbor(Interface& where, Peer who, Scheduler& scheduler, std::function<void()> on_silence,
             std::function<void()> on_old_offer)
        : interface(where),
          peer(who),
          since(scheduler.now()),
          timeout(scheduler, std::move(on_silence)),
          offer_timeout(scheduler, std::move(on_old_offer)) {}

    bool can(std::uint8_t capability) const { return (capabilities & capability) != 0; }

    Interface& interface;
    Peer peer;
    MacAddress station;
    Version version;
    std::uint8_t capabilities = 0;
    std::uint32_t generation_id = 0;
    bool two_way = false;
    Time since;  ///< `two_way` has been as it is.
    Timer timeout;
    std::list<Offer> offers;  ///< The oldest first, so that one timer ages them all.
    Timer offer_timeout;
};

}  // namespace ramify::control::dvmrp
