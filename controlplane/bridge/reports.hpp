#pragma once

#include "controlplane/bridge/group_table.hpp"

namespace ramify::control::bridge {

/// Learns members from frames whose source is their group, as in section 3 of Deering and Cheriton
/// (1990), and passes those on to the other bridges.
class Reports {
public:
    /// How often in T_expire a bridge tells its neighbours that it is one.
    static constexpr int announcements = 3;

    Reports(const Context& context, GroupTable& groups);

    /// Takes a frame from a group address, on a port that forwards.
    void receive(const Port& port, const Frame& frame);

    /// Members may have moved.
    void relearn();
    /// A port has begun to forward.
    void announce(const Port& port) const;
    void forget(const Port& port) { bridges_until_.erase(port.name); }

    /// Whether less than T_expire has passed since the last change.
    bool is_learning() const { return learning_.running(); }
    bool is_leaf(const Port& port) const;

    /// `is_learning` may have changed.
    Signal<> changed;

private:
    Duration expiry() const { return context_.settings.reports.expiry; }
    void announce_periodically();

    const Context& context_;
    GroupTable& groups_;
    std::map<std::string, Time> bridges_until_;  ///< By port.
    Timer learning_;
    Timer announcing_;
};

}  // namespace ramify::control::bridge
