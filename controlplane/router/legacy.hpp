#pragma once

#include <set>

#include "controlplane/igmp/group_table.hpp"
#include "controlplane/node.hpp"

namespace ramify::control {

/// What one Node leaves to the next in the same process, beyond what a restart finds in the data
/// plane: each link's members, the groups that were added at run time, and its counters.
class Legacy {
public:
    explicit Legacy(Node& node);

    /// Takes out of the inherited routes the outputs that `config` has taken away, which would
    /// otherwise last for `restart_grace`.
    void trim(std::vector<Mroute>& routes, const ControlConfig& config) const;
    /// Once `node` has its links. What its settings do not allow is left out.
    void hand_to(Node& node) const;

private:
    struct Estate {
        std::map<Group, igmp::GroupTable::Learned> learned;
        std::map<Group, SourceFilter> members;  ///< Learned and static together.
        std::set<Channel> added_statics;
        std::set<Channel> added_joins;
        Counters counters;
    };

    static bool still_wants(const Estate& estate, const IgmpSettings& settings,
                            const std::set<Channel>& statics, Flow flow);

    std::map<std::string, Estate> estates_;
    std::vector<Prefix> pervasive_groups_;
};

}  // namespace ramify::control
