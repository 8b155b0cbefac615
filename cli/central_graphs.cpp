#include "cli/central_graphs.hpp"

#include <set>

#include "cli/central_views.hpp"
#include "cli/dot.hpp"
#include "common/text.hpp"

namespace ramify::controller::v1 {
namespace {

/// Its kind keeps a node apart from another with its name.
std::string node_id(std::string_view kind, std::string_view name) {
    return dot_text({fmt::format("{} {}", kind, name)});
}

std::string load_of(const Port& port) {
    if (port.capacity_bps() == 0) {
        return port.reserved_bps() != 0 ? format_bit_rate(port.reserved_bps()) : "";
    }
    return fmt::format("{} of {}", format_bit_rate(port.reserved_bps()),
                       format_bit_rate(port.capacity_bps()));
}

void print_tree_cluster(const Tree& tree, int number) {
    const auto id_of = [&](std::size_t place) { return fmt::format(R"("{}/{}")", number, place); };
    fmt::print("  subgraph \"cluster {}\" {{\n    label={}\n", number, dot_text({title_of(tree)}));
    std::size_t place = 0;
    for (const Branch& branch : tree.branches()) {
        fmt::print("    {} [label={}, shape={}{}{}]\n", id_of(place),
                   dot_text({branch.name(), notes_on(branch)}),
                   branch.is_router() ? "box" : "ellipse",
                   branch.has_members() ? ", style=filled, fillcolor=palegreen" : "",
                   branch.has_senders() ? ", penwidth=3" : "");
        if (branch.has_parent()) {
            fmt::print("    {} -> {} [label={}{}]\n", id_of(branch.parent()), id_of(place),
                       dot_text({" " + branch.interface()}),
                       tree.kind() == TREE_KIND_SHARED ? ", dir=none" : "");
        }
        ++place;
    }
    for (const std::string& network : tree.unreached()) {
        fmt::print("    {} [label={}, style=dashed, color=red]\n", id_of(place++),
                   dot_text({network, "no path or no room"}));
    }
    fmt::print("  }}\n");
}

}  // namespace

void print_graph(const GetTopologyResponse& map) {
    fmt::print("graph topology {{\n");
    for (const Router& router : map.routers()) {
        fmt::print("  {} [label={}, shape=box{}]\n", node_id("router", router.name()),
                   dot_text({router.name(), router.is_border() ? "border" : ""}),
                   router.has_dataplane() ? "" : ", style=dashed, color=red");
    }
    for (const Network& network : map.networks()) {
        const std::string id = node_id("network", network.name());
        fmt::print("  {} [label={}]\n", id, dot_text({network.name()}));
        for (const Port& port : network.ports()) {
            const std::string way = fmt::format(" {}, cost {}", port.interface(), port.cost());
            fmt::print("  {} -- {} [label={}]\n", node_id("router", port.router()), id,
                       dot_text({way, load_of(port)}));
        }
    }
    fmt::print("}}\n");
}

void print_graph(const ListTreesResponse& list) {
    fmt::print("digraph trees {{\n");
    for (int i = 0; i < list.trees_size(); ++i) {
        print_tree_cluster(list.trees(i), i);
    }
    fmt::print("}}\n");
}

void print_graph(const GetDomainsResponse& all) {
    fmt::print("graph domains {{\n");
    for (const RootStatus& root : all.roots()) {
        fmt::print("  {} [label={}, shape=diamond{}]\n", node_id("root", root.name()),
                   dot_text({root.name()}), root.heard() ? "" : ", style=dashed");
    }
    for (const DomainStatus& domain : all.domains()) {
        const std::string id = node_id("domain", domain.name());
        fmt::print("  {} [label={}]\n", id, dot_text({domain.name(), domain.border()}));
        if (!domain.root().empty()) {
            fmt::print("  {} -- {} [style=dotted]\n", node_id("root", domain.root()), id);
        }
    }
    for (const TunnelStatus& tunnel : all.tunnels()) {
        fmt::print("  {} -- {} [label={}, penwidth=2]\n", node_id("domain", tunnel.one()),
                   node_id("domain", tunnel.other()),
                   dot_text({" " + count_of(tunnel.groups_size(), "group")}));
    }
    fmt::print("}}\n");
}

void print_graph(const ListReservationsResponse& list) {
    std::set<std::string> declared;
    const auto declare = [&](const std::string& address, std::string_view shape) {
        std::string id = dot_text({address});
        if (declared.insert(id).second) {
            fmt::print("  {} [shape={}]\n", id, shape);
        }
        return id;
    };
    fmt::print("digraph reservations {{\n  rankdir=LR\n");
    for (const Reservation& each : list.reservations()) {
        const std::string sender = declare(each.sender(), "box");
        const std::string group = declare(each.group(), "ellipse");
        fmt::print("  {} -> {} [label={}{}]\n", sender, group,
                   dot_text({format_bit_rate(each.rate_bps()), count_of(each.links(), "link")}),
                   each.unreached() != 0 ? ", color=red" : "");
    }
    fmt::print("}}\n");
}

}  // namespace ramify::controller::v1
