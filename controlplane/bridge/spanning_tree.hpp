#pragma once

#include <optional>

#include "controlplane/bridge/context.hpp"
#include "controlplane/core/signal.hpp"

namespace ramify::control::bridge {

enum class Role : std::uint8_t { disabled, root, designated, alternate };
inline constexpr std::array<std::string_view, 4> role_names{"disabled", "root", "designated",
                                                            "alternate"};

/// The spanning tree protocol of 802.1D (1998) clause 8, on one bridge. It sets the ports' states.
/// When it is not enabled, every port with a link forwards.
class SpanningTree {
public:
    /// What it knows of one port's segment.
    struct Segment {
        Segment(SpanningTree& tree, Port& own, PortId number);

        Port& port;
        PortId id;
        Offer designated;  ///< The best that is known there, which may be the port's own.
        Time born;         ///< When the root spoke the word that `designated` rests on.
        bool owes_config = false;
        bool owes_acknowledgment = false;
        bool skipped_delay = false;  ///< It forwards only because it was taken for an edge.
        Timer ageing;
        Timer delaying;
        Timer holding;
    };

    SpanningTree(Context& context, bool enabled);

    /// Adds a port that is disabled.
    void add(Port& port);
    void remove(const Port& port);
    /// Its link has come up.
    void enable(const Port& port);
    /// Like `enable`, for a port that an earlier run has left forwarding or not.
    void resume(const Port& port, bool forwards);
    void disable(const Port& port);
    void receive(const Port& port, const Bpdu& bpdu);

    bool is_enabled() const { return enabled_; }
    BridgeId id() const { return id_; }
    BridgeId root() const { return root_; }
    std::uint32_t root_cost() const { return root_cost_; }
    /// Null on the root.
    const Port* root_port() const { return root_port_ != nullptr ? &root_port_->port : nullptr; }
    /// The root's.
    const StpTimes& times() const { return times_; }
    /// The root's topology change flag.
    bool is_changing() const { return is_changing_; }
    const Segment& segment(const Port& port) const { return segments_.at(port.name); }
    Role role(const Port& port) const;

    Signal<const Port&> state_changed;
    /// A port that may lead to bridges began or ceased to forward, or `is_changing` changed.
    Signal<> topology_changed;

private:
    Offer offer_on(const Segment& segment) const { return {root_, root_cost_, id_, segment.id}; }
    bool is_root() const { return root_port_ == nullptr; }
    bool is_designated(const Segment& segment) const;
    bool supersedes(const Offer& offer, const Segment& segment) const;
    Duration hold_time() const;

    void reset(Segment& segment, StpState state);
    void handle(Segment& segment, const ConfigBpdu& bpdu);
    void handle(Segment& segment, ChangeBpdu bpdu);
    void lose_edge(Segment& segment);
    void expire(Segment& segment);

    void reconfigure();
    void choose_root();
    void choose_state(Segment& segment);
    void advance(Segment& segment);
    void set_state(Segment& segment, StpState state);

    void note_change(const Segment& segment);
    void signal_change();
    void set_changing(bool is_changing);
    void notify();

    void greet();
    void transmit_all();
    void transmit(Segment& segment);

    Context& context_;
    bool enabled_;
    BridgeId id_;
    BridgeId root_;
    std::uint32_t root_cost_ = 0;
    Segment* root_port_ = nullptr;
    StpTimes times_;
    bool is_changing_ = false;
    bool has_detected_change_ = false;
    std::map<std::string, Segment, std::less<>> segments_;
    Timer greeting_;
    Timer notifying_;
    Timer changing_;
    /// A new run would claim to be the root, and upset the tree that it is about to hear of. So it
    /// first listens for a moment.
    Timer listening_;
};

}  // namespace ramify::control::bridge
