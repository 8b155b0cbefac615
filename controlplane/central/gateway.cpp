#include "controlplane/central/gateway.hpp"

#include "common/text.hpp"
#include "controlplane/central/adoption.hpp"
#include "controlplane/central/desk.hpp"
#include "controlplane/central/frontier.hpp"
#include "controlplane/central/views.hpp"

namespace ramify::control::central {

class Gateway::Parts {
public:
    struct Contact {
        bool has_control = false;
        bool has_members = false;
        std::string dataplane_trouble;
        std::string control_trouble;
    };
    struct EarlyMiss {
        RouterIndex router = 0;
        std::string interface;
        Flow flow;
    };

    Parts(const GatewaySettings& settings, Scheduler& scheduler, GatewayPlatform& platform,
          const Records& records, std::uint64_t term)
        : context(settings, scheduler, platform),
          registry(context, records),
          uplink(context, topology, registry, term),
          contacts(settings.routers.size()),
          holdings(settings.routers.size()),
          patience_(scheduler, [this] { start(); }) {
        registry.changed.connect([this](Group group) {
            forest.touch(group);
            frontier.touch(group);
        });
        uplink.changed.connect([this](Group group) { frontier.touch(group); });
        patience_.start(settings.routers.empty() ? Duration() : settings.start_patience);
    }

    void consider_starting() {
        while (!has_started && ready_ < contacts.size() && is_ready(ready_)) {
            ++ready_;
        }
        if (!has_started && ready_ == contacts.size()) {
            patience_.start({});
        }
    }

    /// A flow that was reported before the routers had all spoken would wait to be reported again.
    void miss(RouterIndex router, std::string_view interface, Flow flow) {
        if (!has_started) {
            if (early_misses_.size() < most_early_misses) {
                early_misses_.push_back({router, std::string(interface), flow});
            }
            return;
        }
        forest.settle();
        const PortId port = topology.ports.find(router, interface);
        if (topology.graph().has(port) && flow.source.is_routable_source() &&
            !census.sight(port, flow)) {
            feeds.repeat(router, route_key(flow.source, flow.group));
        }
    }

    Views views() {
        forest.settle();
        return {context, topology, registry, uplink, census, forest};
    }

    Context context;
    Feeds feeds{context};
    Topology topology{context, feeds};
    Registry registry;
    Uplink uplink;
    Census census{context, topology, registry, uplink};
    Forest forest{context, topology, feeds, census, uplink};
    Frontier frontier{context, topology, feeds, census, forest};
    Desk desk{context, topology, registry, uplink, census, forest};
    std::vector<Contact> contacts;
    std::vector<Holdings> holdings;  ///< Until the start.
    bool has_started = false;

private:
    static constexpr std::size_t most_early_misses = 65'536;

    bool is_ready(RouterIndex router) const {
        return topology.is_connected(router) && topology.has_links(router) &&
               contacts[router].has_members && !topology.underlay.is_awaited(router) &&
               !frontier.is_awaited(router);
    }

    void start() {
        has_started = true;
        frontier.add_held(holdings);
        std::size_t present = 0;
        std::size_t routes = 0;
        for (RouterIndex router = 0; router < contacts.size(); ++router) {
            present += is_ready(router) ? 1 : 0;
            routes += holdings[router].routes.size();
            if (topology.is_connected(router) && !topology.has_links(router)) {
                topology.set_links(router, links_in_use(holdings[router]));
            }
        }
        context.journal.log(log::Level::info, "starting with {} of {}, and taking over {}", present,
                            count_of(contacts.size(), "router"), count_of(routes, "route"));
        registry.start();
        forest.start(std::exchange(holdings, {}));
        feeds.start();
        frontier.start();
        uplink.start();
        for (const auto& [router, interface, flow] : std::exchange(early_misses_, {})) {
            miss(router, interface, flow);
        }
    }

    RouterIndex ready_ = 0;
    std::vector<EarlyMiss> early_misses_;
    Timer patience_;
};

Gateway::Gateway(const GatewaySettings& settings, Scheduler& scheduler, GatewayPlatform& platform,
                 const Records& records, std::uint64_t term)
    : parts_(std::make_unique<Parts>(settings, scheduler, platform, records, term)) {}

Gateway::~Gateway() = default;

void Gateway::connected(RouterIndex router, Holdings holdings) {
    if (!std::exchange(parts_->contacts[router].dataplane_trouble, {}).empty()) {
        parts_->context.journal.log(log::Level::info, "{}: connected to the data plane",
                                    parts_->context.name_of(router));
    }
    if (!parts_->has_started) {
        parts_->holdings[router] = std::move(holdings);
    }
    parts_->topology.set_connected(router, true);
    parts_->feeds.connected(router);
    parts_->consider_starting();
}

void Gateway::disconnected(RouterIndex router, std::string why) {
    std::string& trouble = parts_->contacts[router].dataplane_trouble;
    if (trouble.empty()) {
        parts_->context.journal.count("routers_lost");
        parts_->context.journal.log(log::Level::warning, "{}: no data plane, so trees avoid it: {}",
                                    parts_->context.name_of(router), why);
    }
    trouble = "no data plane: " + std::move(why);
    parts_->topology.set_connected(router, false);
    parts_->feeds.disconnected(router);
}

void Gateway::written(RouterIndex router,
                      const std::vector<std::pair<std::size_t, Error>>& refusals) {
    parts_->feeds.written(router, refusals);
}

void Gateway::miss(RouterIndex router, std::string_view interface, Flow flow) {
    parts_->miss(router, interface, flow);
}

void Gateway::idle(RouterIndex router, Flow flow) {
    parts_->census.idle(router, flow);
}

void Gateway::receive(RouterIndex router, std::string_view interface, Bytes ip_packet) {
    parts_->topology.prober.receive(parts_->topology.ports.find(router, interface), ip_packet);
}

void Gateway::set_links(RouterIndex router, const std::vector<LinkReport>& links) {
    parts_->topology.set_links(router, links);
    parts_->consider_starting();
}

void Gateway::set_members(RouterIndex router, std::vector<MemberReport> members) {
    Parts::Contact& contact = parts_->contacts[router];
    contact.has_control = contact.has_members = true;
    if (!std::exchange(contact.control_trouble, {}).empty()) {
        parts_->context.journal.log(log::Level::info, "{}: connected to the control plane",
                                    parts_->context.name_of(router));
    }
    parts_->census.set_members(router, std::move(members));
    parts_->consider_starting();
}

void Gateway::change_member(RouterIndex router, MemberReport member) {
    parts_->census.change_member(router, std::move(member));
}

void Gateway::control_lost(RouterIndex router, std::string why) {
    Parts::Contact& contact = parts_->contacts[router];
    if (contact.control_trouble.empty()) {
        parts_->context.journal.log(log::Level::warning,
                                    "{}: no control plane, so no news of members or links: {}",
                                    parts_->context.name_of(router), why);
    }
    contact.has_control = false;
    contact.control_trouble = "no control plane: " + std::move(why);
}

void Gateway::set_ospf(RouterIndex router, OspfDatabase database) {
    parts_->topology.underlay.set_database(router, std::move(database));
    parts_->consider_starting();
}

void Gateway::set_border(RouterIndex router, std::vector<border::Fact> facts) {
    parts_->frontier.set(router, std::move(facts));
    parts_->consider_starting();
}

void Gateway::change_border(RouterIndex router, const border::FactChange& change) {
    parts_->frontier.change(router, change);
}

void Gateway::border_written(RouterIndex router) {
    parts_->feeds.borders.written(router);
}

void Gateway::border_lost(RouterIndex router, std::string_view why) {
    parts_->context.journal.complain(
        "border_lost",
        fmt::format("{}: no news of its other domains: {}", parts_->context.name_of(router), why));
    parts_->frontier.lose(router);
}

void Gateway::receive(ToGateway message) {
    parts_->uplink.receive(std::move(message));
}

void Gateway::detached(std::string_view why) {
    parts_->uplink.detached(why);
}

void Gateway::request(Request request, std::function<void(Reply)> done) {
    parts_->desk.request(std::move(request), std::move(done));
}

bool Gateway::has_started() const {
    return parts_->has_started;
}

TopologyStatus Gateway::topology() const {
    TopologyStatus status = parts_->views().topology();
    for (RouterIndex router = 0; router < parts_->contacts.size(); ++router) {
        const Parts::Contact& contact = parts_->contacts[router];
        const std::string& trouble =
            contact.dataplane_trouble.empty() ? contact.control_trouble : contact.dataplane_trouble;
        status.routers.push_back({parts_->context.name_of(router),
                                  parts_->topology.is_connected(router), contact.has_control,
                                  parts_->topology.border() == router, parts_->feeds.routes(router),
                                  trouble.empty() ? parts_->feeds.last_refusal(router) : trouble});
    }
    return status;
}

Result<std::vector<TreeStatus>> Gateway::trees(Group group, std::optional<Address> source) const {
    return parts_->views().trees(group, source);
}

std::vector<GroupStatus> Gateway::groups(Group first, std::size_t most) const {
    return parts_->views().groups(first, most);
}

std::vector<ReservationStatus> Gateway::reservations() const {
    return parts_->views().reservations();
}

DomainsStatus Gateway::domains() const {
    return parts_->views().domains();
}

Usage Gateway::usage() const {
    const GatewaySettings& settings = parts_->context.settings;
    return {{{"groups", parts_->census.all().size(), settings.max_groups},
             {"members", parts_->census.members(), settings.max_members},
             {"flows", parts_->census.sightings(), settings.max_flows},
             {"records", parts_->registry.all().size(), settings.max_records},
             {"ports", parts_->topology.ports.size(), Ports::most}},
            parts_->context.journal.counters()};
}

}  // namespace ramify::control::central
