#pragma once

#include "controlplane/mospf/graph.hpp"

namespace ramify::control::mospf {

/// What all group-membership-LSAs say, by group.
class Labels {
public:
    struct Label {
        AreaId area;
        RouterId advertiser;
        Vertex vertex;
    };

    void set(AreaId area, Group group, RouterId advertiser, std::span<const Vertex> vertices) {
        std::vector<Label>& labels = labels_[group];
        std::erase_if(labels, [&](const Label& old) {
            return old.area == area && old.advertiser == advertiser;
        });
        for (const Vertex vertex : vertices) {
            labels.push_back({area, advertiser, vertex});
        }
        if (labels.empty()) {
            labels_.erase(group);
        }
    }

    std::span<const Label> of(Group group) const {
        const auto found = labels_.find(group);
        return found != labels_.end() ? found->second : std::span<const Label>();
    }
    auto groups() const { return labels_ | std::views::keys; }

    /// Visits each vertex of an area that has members. Only the router that advertises a vertex can
    /// label it (section 12.2.6).
    void for_each_vertex(Group group, AreaId area, const Graph& graph, auto&& visit) const {
        for (const Label& label : of(group)) {
            const Graph::Index index = label.area == area ? graph.find(label.vertex) : Graph::none;
            if (index != Graph::none &&
                graph.lsa(index).header.key.advertiser == label.advertiser) {
                visit(index);
            }
        }
    }

private:
    std::map<Group, std::vector<Label>> labels_;
};

}  // namespace ramify::control::mospf
