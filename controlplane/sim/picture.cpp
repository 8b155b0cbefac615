#include "controlplane/sim/picture.hpp"

#include <algorithm>

namespace ramify::sim {
namespace {

constexpr std::string_view used = R"(color="#1f5fbf", penwidth=2.5)";
constexpr std::string_view unused = "color=gray70, dir=none";
constexpr std::string_view failed = "color=red, style=dashed, dir=none";

/// Graphviz reads backslashes and HTML entities in a label.
std::string escape(std::string_view text) {
    std::string escaped;
    for (const char letter : text) {
        if (letter == '"' || letter == '\\') {
            escaped += '\\';
        }
        escaped += letter == '&' ? "&amp;" : std::string{letter};
    }
    return escaped;
}

class Picture {
public:
    Picture(const World& world, const Stream& stream, const Journey& journey)
        : world_(world), stream_(stream), journey_(journey), lans_{stream.source.link} {
        for (const Hop& hop : journey.hops) {
            sent_.emplace(hop.link, hop.router);
            taken_.emplace(hop.input, hop.router);
            lans_.insert(hop.link);
        }
    }

    std::string draw() && {
        line("digraph tree {{");
        line(R"(  label="{} to {}"; labelloc=t;)", stream_.source.address, stream_.group);
        draw_hosts();
        for (RouterIndex router = 0; router < world_.topology.routers.size(); ++router) {
            line(R"(  r{} [label="{}"{}];)", router, escape(world_.topology.routers[router]),
                 world_.crashed.contains(router) ? ", color=red, style=dashed" : "");
        }
        for (LinkIndex link = 0; link < world_.topology.links.size(); ++link) {
            const Link& each = world_.topology.links[link];
            if (!each.is_lan) {
                draw_wire(link);
            } else if (each.ends.size() > 1 || lans_.contains(link)) {
                draw_lan(link);
            }
        }
        line("}}");
        return std::move(text_);
    }

private:
    template <class... Args>
    void line(fmt::format_string<Args...> text, Args&&... args) {
        text_ += fmt::format(text, std::forward<Args>(args)...) + '\n';
    }

    static std::string_view style(bool works, bool carried) {
        if (!works) {
            return failed;
        }
        return carried ? used : unused;
    }

    void draw_hosts() {
        line(R"(  source [label="source\n{}", shape=house, style=filled, fillcolor=gold];)",
             stream_.source.address);
        line("  source -> l{} [{}];", stream_.source.link, used);
        for (const auto& [group, host] : world_.members | std::views::keys) {
            if (group == stream_.group) {
                const bool got_it = journey_.copies.contains(host);
                line(R"(  "{0}" [label="member\n{0}", shape=house, style=filled, fillcolor={1}];)",
                     host.address, got_it ? "palegreen" : "gray90");
                line(R"(  l{} -> "{}" [{}];)", host.link, host.address, style(true, got_it));
                lans_.insert(host.link);
            }
        }
    }

    void draw_wire(LinkIndex link) {
        const std::vector<End>& ends = world_.topology.links[link].ends;
        const bool forth = sent_.contains({link, ends[0].router});
        const bool back = sent_.contains({link, ends[1].router});
        const bool works = world_.joins(link, ends[0].router) && world_.joins(link, ends[1].router);
        const End& from = ends[back ? 1 : 0];
        const End& to = ends[back ? 0 : 1];
        // A link across the tree has no say in the rows.
        line("  r{} -> r{} [{}{}{}{}];", from.router, to.router, style(works, forth || back),
             forth && back ? ", dir=both" : "",
             forth == back && is_on_tree(from) && is_on_tree(to) ? ", constraint=false" : "",
             label_of(world_.topology.links[link], from, to));
    }

    /// Metrics that differ are given for the arrow's tail and then its head.
    static std::string label_of(const Link& wire, const End& from, const End& to) {
        std::string label = to.metric != 1 ? std::to_string(to.metric) : "";
        if (from.metric != to.metric) {
            label = fmt::format("{}/{}", from.metric, to.metric);
        }
        label += area_of(wire);
        return label.empty() ? "" : fmt::format(R"(, label="{}")", label);
    }

    static std::string area_of(const Link& link) {
        return link.area != backbone ? fmt::format(R"(\narea {})", link.area.bits) : "";
    }

    bool is_on_tree(const End& end) const {
        return std::ranges::count(journey_.hops, end.router, &Hop::router) != 0;
    }

    void draw_lan(LinkIndex link) {
        const Link& lan = world_.topology.links[link];
        const unsigned metric = lan.ends.front().metric;
        const bool is_even =
            std::ranges::all_of(lan.ends, [&](const End& end) { return end.metric == metric; });
        line(R"(  l{} [label="{}{}{}", shape=box, height=0.3];)", link, escape(lan.name),
             is_even && metric != 1 ? fmt::format(R"(\n{})", metric) : "", area_of(lan));
        for (const End& end : lan.ends) {
            const bool works = world_.joins(link, end.router);
            const bool sent = sent_.contains({link, end.router});
            const bool taken = taken_.contains({link, end.router});
            const std::string label = is_even ? "" : fmt::format(", label={}", end.metric);
            if (taken || (!sent && lan.ends.size() > 1)) {
                line("  l{} -> r{} [{}{}];", link, end.router, style(works, taken), label);
            } else {
                line("  r{} -> l{} [{}{}];", end.router, link, style(works, sent), label);
            }
        }
    }

    const World& world_;
    const Stream& stream_;
    const Journey& journey_;
    std::set<LinkIndex> lans_;  ///< With a host or the packet. Other stubs are left out.
    std::set<std::pair<LinkIndex, RouterIndex>> sent_;
    std::set<std::pair<LinkIndex, RouterIndex>> taken_;
    std::string text_;
};

}  // namespace

std::string draw_tree(const World& world, const Stream& stream, const Journey& journey) {
    return Picture(world, stream, journey).draw();
}

}  // namespace ramify::sim
