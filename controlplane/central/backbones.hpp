#pragma once

#include "controlplane/central/replicas.hpp"
#include "controlplane/central/steps.hpp"

namespace ramify::control::central {

/// Who has made a group, and how.
struct Origin {
    const Replicas::Member* member = nullptr;  ///< Null if nobody has, or if that domain is away.
    std::string domain;
    std::uint64_t created = 0;
    bool restricted = false;
    bool urgent = false;
};

/// Of several creations the earliest holds.
Origin origin_of(const Replicas& replicas, const Replicas::Parts& parts);

/// Joins the domains of each group that this root controller manages (sections 3.3.2 and 5.5).
///
/// A group has one manager, so that joins at different root controllers cannot close a cycle. It is
/// the creator's, until that falls silent.
class Backbones {
public:
    static constexpr std::uint16_t default_distance = 10;

    /// `touch` asks for another `update` of a group.
    Backbones(const RootSettings& settings, Scheduler& scheduler, Replicas& replicas,
              Journal& journal, std::function<void(Group)> touch);

    void update(Group group);
    /// The tunnels of a domain. None while they are not known.
    std::optional<std::vector<Order::Peer>> peers_of(const Replicas::Member& member,
                                                     Group group) const;

private:
    using Tunnels = std::vector<Backbone::Tunnel>;

    struct Course {
        Tunnels goal;
        Tunnels current;
        bool overlaps = false;
        std::unique_ptr<Timer> patience;  ///< While gateways have a step of a switch to finish.
        bool has_grown = true;
        bool may_improve = false;
    };

    void build_graph();
    Tree ports_of(const Tunnels& tunnels) const;
    Tunnels tunnels_of(const Tree& tree) const;
    /// The tunnels to start from, if this root controller is to manage the group.
    std::optional<Tunnels> claim(Group group, const Replicas::Parts& parts) const;
    std::optional<Tunnels> recover(const Replicas::Parts& parts) const;
    bool is_applied(Group group, const Tunnels& tunnels) const;
    void plan(Group group, Course& course, const Replicas::Parts& parts);
    void publish(Group group, const Tunnels& tunnels);
    void await(Group group, Course& course);
    void improve_all();

    const RootSettings& settings_;
    Scheduler& scheduler_;
    Replicas& replicas_;
    Journal& journal_;
    std::function<void(Group)> touch_;
    std::map<Group, Course> courses_;

    bool has_graph_ = false;
    Graph graph_;
    std::vector<std::string> names_;  ///< By vertex: the domains that have a border router.
    Timer starting_;
    Timer improving_;
};

}  // namespace ramify::control::central
