#pragma once

#include "controlplane/central/requests.hpp"
#include "controlplane/central/topology.hpp"

namespace ramify::control::central {

inline constexpr Address any_source;

/// Who is to be on a group's trees.
struct Demand {
    struct Receiver {
        Vertex network = none;
        const SourceFilter* filter = nullptr;  ///< Null for all sources.

        bool wants(Address source) const {
            return source == any_source || filter == nullptr || filter->wants_any({source, 32});
        }
    };
    struct Sender {
        Address address;
        Vertex network = none;
        std::uint64_t reserved_bps = 0;
    };

    TreeKind kind = TreeKind::shared;
    std::vector<Receiver> receivers;
    std::vector<Sender> senders;  ///< Those that are admitted, by address.

    const Sender* sender(Address source) const;
    /// The networks that one tree should have. `source` is `any_source` for the shared one.
    std::vector<Vertex> terminals(Address source) const;
    std::vector<Load> loads(Address source) const;
};

/// A tree that is wanted, and the capacity that it has taken.
struct Plan {
    Tree goal;
    std::vector<Load> booked;
};

/// Chooses trees within the links' capacities (section 4).
class Planner {
public:
    enum class Room : std::uint8_t { real, boundless };

    explicit Planner(Topology& topology) : topology_(topology) {}

    /// Brings a plan up to date. With `may_improve` a shared tree may lose parts that work. True if
    /// its bookings have changed.
    bool revise(Plan& plan, const Demand& demand, Address source, bool may_improve = false);
    /// For a tree that is there already.
    void book(Plan& plan, const Demand& demand, Address source);
    void cancel(Plan& plan);

    /// How many pairs of a reserving sender and a receiver would be joined, if `demand` took the
    /// place of the group's plans. With `only`, of that network. Nothing changes.
    std::size_t rehearse(const std::function<const Plan*(Address)>& plan_of, const Demand& demand,
                         Vertex only, Room room);

    /// The terminals that a tree does not join to its source, or to most of the others.
    std::vector<Vertex> unreached(const Tree& tree, const Demand& demand, Address source) const;

private:
    void count(const std::vector<Load>& loads, bool is_taken);

    Topology& topology_;
    bool is_boundless_ = false;
};

}  // namespace ramify::control::central
