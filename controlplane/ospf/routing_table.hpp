#pragma once

#include "controlplane/ospf/shortest_paths.hpp"

namespace ramify::control::ospf {

/// RFC 3509's reading: a router that joins areas without the backbone is no border router.
bool borders_areas(const std::vector<View::Port>& ports);

/// One run of the routing calculation (RFC 2328 section 16), with RFC1583Compatibility disabled.
class RoutingTable {
public:
    /// Reads the view's LSAs and its ports, which are sorted by name, and fills in the rest.
    RoutingTable(View& view, const OspfSettings& settings);

    /// What an area border router tells an area of networks (section 12.4.3), with their costs.
    std::map<Prefix, std::uint32_t> summaries_for(const View::Area& area) const;
    /// Likewise of AS boundary routers.
    std::map<RouterId, std::uint32_t> boundaries_for(const View::Area& area) const;

private:
    struct Path {
        PathType type{};
        AreaId area;
        std::uint32_t cost = 0;
        Hops hops;
        std::uint32_t type_2_cost = 0;
        /// Of an external path: it does not stay within one area other than the backbone.
        bool is_roundabout = false;

        /// The lower is preferred.
        auto rank() const { return std::tuple(type, type_2_cost, is_roundabout, cost); }
        bool avoids_backbone() const { return type == PathType::intra_area && area != backbone; }
    };

    struct RouterInArea {
        RouterId router;
        AreaId area;

        auto operator<=>(const RouterInArea&) const = default;
    };

    struct ActiveRange {
        AreaId area;
        bool advertise = false;
        std::uint32_t cost = 0;
    };

    static void improve(Path& best, const Path& path);
    void offer(Prefix destination, const Path& path);
    void offer(RouterId boundary, const Path& path);

    void add_intra_area(View::Area& area);
    void add_router(const Reached& vertex, AreaId area);
    void add_own_networks();
    void find_active_ranges();
    void add_inter_area(const View::Area& area);
    void shorten_through(const View::Area& area);
    void add_externals();
    void publish();

    /// The path that a summary-LSA offers, if it is of use.
    std::optional<Path> path_by(const Lsa& summary, AreaId area) const;
    const Path* preferred_path(RouterId boundary) const;
    const OspfRange* range_of(Prefix network, const Path& path) const;
    bool is_news_to(AreaId area, const Path& path) const;

    View& view_;
    const OspfSettings& settings_;
    bool is_border_;
    PrefixMap<Path> networks_;
    std::map<RouterInArea, Path> borders_;
    std::map<RouterInArea, Path> boundaries_;
    std::set<AreaId> transit_areas_;
    std::map<Prefix, ActiveRange> ranges_;
};

}  // namespace ramify::control::ospf
