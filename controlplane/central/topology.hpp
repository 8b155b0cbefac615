#pragma once

#include "controlplane/central/feeds.hpp"
#include "controlplane/central/prober.hpp"
#include "controlplane/central/trees.hpp"
#include "controlplane/central/underlay.hpp"
#include "controlplane/core/prefix_map.hpp"
#include "controlplane/core/signal.hpp"

namespace ramify::control::central {

/// Makes one graph of all that is known of the domain, and keeps the tunnels that are in use.
class Topology {
public:
    static constexpr std::size_t most_cached_paths = 1024;

    Topology(Context& context, Feeds& feeds);

    void set_connected(RouterIndex router, bool is_connected);
    void set_links(RouterIndex router, const std::vector<LinkReport>& links);
    bool is_connected(RouterIndex router) const { return routers_[router].is_connected; }
    bool has_links(RouterIndex router) const { return routers_[router].has_links; }

    /// Counts the groups that need a tunnel to another domain's border.
    void count_peer(Address peer, int change);
    /// Among equally good border routers, this one stays.
    void prefer_border(RouterIndex router) { border_ = router; }
    /// `none` if there is no border router that works.
    RouterIndex border() const { return border_; }
    std::optional<Address> border_address() const;
    PortId port_to(Address peer) const;
    /// `none` for a router that is no `protocol_border`, or has yet to report.
    PortId outside_of(RouterIndex router) const { return ports.find(router, border::outside); }

    /// Counts the routes that name a port. A tunnel is made for the first.
    void count_route(PortId port, int change);

    /// Brings the graph up to date. True if it has changed.
    bool settle();
    bool is_settled() const { return is_settled_; }
    const Graph& graph() const { return graph_; }
    /// Holds until the next call.
    const Paths& paths_from(Vertex source);
    /// The network that works and has the longest prefix for `host`, or `none`.
    Vertex locate(Address host) const;
    /// Whether any link has it on its subnet, working or not.
    bool is_inside(Address host) const { return subnets_.longest_match(host) != nullptr; }
    /// The same for as long as the network is.
    const std::string& name_of(Vertex vertex) const;

    Ports ports;
    Underlay underlay;
    Prober prober;
    /// `settle` has work to do.
    Signal<> unsettled;
    /// The graph is new.
    Signal<> changed;

private:
    struct Router {
        bool is_connected = false;
        bool has_links = false;
        std::map<Address, bool> addresses;  ///< Whether each is on a link that is up.
    };

    void note_addresses(RouterIndex router, const std::vector<LinkReport>& links);
    bool can_end_tunnels(RouterIndex router, Address address) const;
    void unsettle();
    bool works(RouterIndex router) const { return is_connected(router) && has_links(router); }
    PortId offer(RouterIndex router, Port::Kind kind, Address local, Address remote);
    void make(PortId port, bool is_made);
    std::vector<Segment> link_segments();
    std::vector<Segment> tunnel_segments();
    void add_networks(Graph& graph, const Segment& segment);
    void choose_border(const Graph& graph);
    void add_borders(Graph& graph);
    bool is_cut(const Segment& segment) const;
    void remove_idle_tunnels();

    Context& context_;
    Feeds& feeds_;
    std::vector<Router> routers_;
    std::map<Address, std::size_t> peers_;
    RouterIndex border_ = none;

    bool is_settled_ = false;
    bool has_new_links_ = false;  ///< Subnets and capacities matter, and the graph has neither.
    Graph graph_;
    std::vector<std::string> network_names_;
    std::vector<Segment> tunnels_;
    PrefixMap<std::vector<PortId>> subnets_;
    std::map<Address, PortId> border_ports_;
    std::map<Vertex, Paths> paths_;
    Timer tidying_;
};

}  // namespace ramify::control::central
