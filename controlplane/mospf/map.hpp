#pragma once

#include "controlplane/mospf/graph.hpp"

namespace ramify::control::mospf {

/// The network that a packet comes from, which is all that its tree depends on (section 11.2).
struct Source {
    Prefix network;
    bool is_external = false;

    auto operator<=>(const Source&) const = default;
};

/// Where a source lies, seen from one area (section 12.2, step 2). The nearest is first.
enum class Case : std::uint8_t { intra_area, inter_area_1, external, stub_external, inter_area_2 };

/// A view of OSPF's, arranged for computing trees. It never changes, so threads can share it.
class Map {
public:
    struct Area {
        explicit Area(const ospf::View::Area& from) : view(from), graph(from) {}

        const ospf::View::Area& view;
        Graph graph;
        /// Of reachable routers, with a metric below infinity.
        PrefixMap<std::vector<const ospf::Lsa*>> summaries;
        std::multimap<RouterId, const ospf::Lsa*> asbr_summaries;
    };

    explicit Map(std::shared_ptr<const ospf::View> view);

    const ospf::View& view() const { return *view_; }
    const std::vector<Area>& areas() const { return areas_; }

    std::optional<Source> locate(Address address) const;
    /// The rest is for a source that `locate` gave.
    /// As in a Distance.
    std::uint8_t metric_of(const Source& source) const;
    Case case_of(const Source& source, const Area& area) const;
    Paths paths_from(const Source& source, const Area& area) const;

private:
    using Externals = PrefixMap<std::vector<const ospf::Lsa*>>;

    std::optional<Prefix> best_summary(Address address) const;
    void seed_network(Prefix network, const Area& area, Seed like, std::vector<Seed>& seeds) const;
    void seed_external(Prefix network, const Area& area, std::vector<Seed>& seeds) const;

    std::shared_ptr<const ospf::View> view_;
    std::vector<Area> areas_;
    Externals externals_;  ///< With the MC bit, and of reachable routers.
};

}  // namespace ramify::control::mospf
