#include "controlplane/sim/router.hpp"

#include "controlplane/border/central.hpp"
#include "controlplane/dvmrp/status.hpp"
#include "controlplane/mospf/router.hpp"
#include "controlplane/reunite/router.hpp"

namespace ramify::sim {
namespace {

std::string describe_write(const Update& update) {
    const std::string key = describe(key_of(update.entry));
    if (update.operation == Operation::erase) {
        return "deletes " + key;
    }
    if (const auto* entry = std::get_if<MftEntry>(&update.entry)) {
        const auto receivers = entry->receivers | std::views::transform(&MftReceiver::endpoint);
        return fmt::format("writes {} to [{}]", key, fmt::join(receivers, ", "));
    }
    const auto* route = std::get_if<Mroute>(&update.entry);
    return route == nullptr
               ? "writes " + key
               : fmt::format("writes {} from {} to [{}]", key,
                             route->accept == Accept::io_set ? "any output" : route->input,
                             fmt::join(route->outputs, ", "));
}

}  // namespace

std::string interface_name(LinkIndex link) {
    return fmt::format("link{}", link);
}

State& State::operator+=(const State& other) {
    routes += other.routes;
    flows += other.flows;
    prunes += other.prunes;
    memberships += other.memberships;
    lsas += other.lsas;
    trees += other.trees;
    return *this;
}

Router::Router(Medium& medium, RouterIndex index, RouterSetup setup)
    : medium_(medium),
      index_(index),
      config_(std::move(setup.config)),
      data_plane_(medium.scheduler, outlets()) {
    const std::vector<Link>& links = medium.world().topology.links;
    for (LinkIndex link = 0; link < links.size(); ++link) {
        const auto end = std::ranges::find(links[link].ends, index, &End::router);
        if (end == links[link].ends.end()) {
            continue;
        }
        const std::string name = interface_name(link);
        const InterfaceAddress address{address_on(link, end - links[link].ends.begin()),
                                       subnet_of(link).length()};
        ports_[name] = {link,
                        {.name = name,
                         .link = PortLink{name},
                         .addresses = {address},
                         .mtu = 1500,
                         .reunite = setup.reunite}};
        data_plane_.apply({Operation::put, ports_[name].entry});
        InterfaceSettings& settings =
            config_.interfaces.try_emplace(name, config_.defaults).first->second;
        settings.central.cost = end->metric;
        settings.dvmrp.version = links[link].version;
        settings.dvmrp.metric = end->metric;
        settings.ospf.cost = end->metric;
        settings.ospf.area = links[link].area;
        settings.ospf.passive = links[link].is_passive;
        settings.ospf.network =
            links[link].is_lan ? OspfNetwork::broadcast : OspfNetwork::point_to_point;
    }
    restart();
}

Router::~Router() = default;

DataPlane::Outlets Router::outlets() {
    const auto forward = [this](const std::string& input, const std::string& output, Octets frame) {
        medium_.forward(index_, ports_.at(input).link, ports_.at(output).link, std::move(frame));
    };
    const auto unwanted = [this](Flow flow) {
        api_->post(api_delay, [this, flow] { node_->core().mroutes.unwanted(flow); });
    };
    return {.send = forward,
            .punt = std::bind_front(&Router::punt, this),
            .miss = std::bind_front(&Router::miss, this),
            .unwanted = unwanted,
            .idle = std::bind_front(&Router::idle, this)};
}

void Router::punt(const std::string& input, Octets frame) {
    if (const FrameView view(frame); view.content({}) == Content::central_probe) {
        if (Overseer* overseer = medium_.overseer_of(index_)) {
            overseer->probed(index_, input, view.packet());
        }
        return;
    }
    api_->post(api_delay, [this, input, punted = std::move(frame)] {
        const FrameView view(punted);
        if (medium_.punted) {
            medium_.punted(index_, view);
        }
        node_->receive(input, view.station(), view.packet());
    });
}

void Router::miss(Flow flow) {
    const std::string input = data_plane_.missed_on(flow);
    api_->post(api_delay, [this, input, flow] { node_->miss(input, flow); });
    if (config_.settings_for(input).protocol != ProtocolKind::central) {
        ++medium_.misses;
    } else if (Overseer* overseer = medium_.overseer_of(index_)) {
        overseer->miss(index_, input, flow);
    }
}

void Router::idle(Flow flow) {
    if (!obeyed_.contains(MrouteKey::of(flow))) {
        api_->post(api_delay, [this, flow] { node_->core().mroutes.idle(flow); });
    } else if (Overseer* overseer = medium_.overseer_of(index_)) {
        overseer->idle(index_, flow);
    }
}

std::vector<Mroute> Router::routes(bool of_gateway) const {
    std::vector<Mroute> all = data_plane_.routes();
    std::erase_if(all,
                  [&](const Mroute& route) { return obeyed_.contains(route.key) != of_gateway; });
    return all;
}

void Router::obey(const Update& update) {
    medium_.note([&] {
        return fmt::format("at {} the gateway {}", medium_.world().topology.routers[index_],
                           describe_write(update));
    });
    if (const auto* route = std::get_if<Mroute>(&update.entry)) {
        obeyed_.erase(route->key);
        if (update.operation == Operation::put) {
            obeyed_.insert(route->key);
        }
    }
    data_plane_.apply(update);
}

void Router::inject(const std::string& interface, Bytes ip_packet) {
    const auto port = ports_.find(interface);
    if (port != ports_.end() && medium_.world().joins(port->second.link, index_)) {
        medium_.send(port->second.link, frame_of(port->second.address(), ip_packet));
    }
}

void Router::receive(LinkIndex link, const Octets& frame) {
    data_plane_.receive(interface_name(link), frame);
}

void Router::sense_links() {
    for (const auto& [name, port] : ports_) {
        const bool up = medium_.world().has_carrier(port.link, index_);
        data_plane_.set_port(name, {.mac = mac_of(port.address()), .up = up});
        node_->core().links.set(port.entry, up);
    }
}

void Router::restart() {
    node_.reset();
    api_ = std::make_unique<Agenda>(medium_.scheduler);
    Platform& platform = *this;
    node_ = std::make_unique<control::Node>(config_, medium_.scheduler, platform,
                                            medium_.random.number());
    sense_links();
    node_->core().links.changed.connect([this](const control::Link&) {
        if (Overseer* overseer = medium_.overseer_of(index_)) {
            overseer->links_changed(index_);
        }
    });
    node_->core().members.changed.connect(
        [this](const control::Link& link, Group group, const SourceFilter& filter) {
            if (Overseer* overseer = medium_.overseer_of(index_)) {
                overseer->member_changed(index_, link, group, filter);
            }
        });
    node_->central().told.connect([this](const control::border::FactChange& change) {
        if (Overseer* overseer = medium_.overseer_of(index_)) {
            overseer->border_changed(index_, change);
        }
    });
    for (Mroute& route : routes(false)) {
        node_->core().mroutes.adopt(std::move(route));
    }
    for (const auto& [key, entry] : data_plane_.mft()) {
        unclaimed_.insert(key);
        node_->reunite().adopt(entry);
    }
    node_->reunite().restate();
    for (const MftKey& key : std::exchange(unclaimed_, {})) {
        write({Operation::erase, MftEntry{key}});
    }
}

void Router::set_routes(Routes routes) {
    for (const Prefix prefix : routes_ | std::views::keys) {
        if (!routes.contains(prefix)) {
            data_plane_.apply({Operation::erase, UnicastRoute{prefix}});
        }
    }
    routes_ = std::move(routes);
    for (const auto& [prefix, way] : routes_) {
        const NextHop hop{interface_name(way.link), way.gateway};
        data_plane_.apply({Operation::put, UnicastRoute{.prefix = prefix, .next_hops = {hop}}});
    }
}

void Router::add_neighbor(Address address) {
    const NeighborKey key{interface_name(link_of(address)), address};
    data_plane_.apply({Operation::put, Neighbor{key, mac_of(address)}});
}

State Router::state() {
    State state{.flows = obeyed_.size() + node_->core().mroutes.size(),
                .memberships = node_->core().members.all().size()};
    for (const control::DomainIndex domain : node_->domains(ProtocolKind::dvmrp)) {
        const control::dvmrp::Usage usage = usage_of(node_->dvmrp(domain));
        state += {.routes = usage.routes, .prunes = usage.prunes_received + usage.prunes_sent};
    }
    for (const control::DomainIndex domain : node_->domains(ProtocolKind::mospf)) {
        state += {.routes = node_->ospf(domain).view()->routes.size(),
                  .lsas = node_->ospf(domain).database_size(),
                  .trees = node_->mospf(domain).usage().trees};
    }
    return state;
}

void Router::send(const std::string& interface, Octets packet) {
    const Address destination = destination_of(packet);
    NextHop hop{interface};
    if (interface.empty()) {
        const UnicastRoute* route = route_to(destination);
        if (route == nullptr || route->next_hops.empty()) {
            log(log::Level::warning, fmt::format("there is no route to {}", destination));
            return;
        }
        hop = route->next_hops.front();
    }
    const Port& port = ports_.at(hop.interface);
    Octets frame = frame_of(port.address(), hop.gateway.value_or(destination), packet);
    api_->post(api_delay, [this, link = port.link, sent = std::move(frame)]() mutable {
        if (medium_.world().joins(link, index_)) {
            medium_.send(link, std::move(sent));
        }
    });
}

const UnicastRoute* Router::route_to(Address destination) const {
    return data_plane_.route_to(destination);
}

void Router::write(Update update) {
    if (const auto* entry = std::get_if<MftEntry>(&update.entry)) {
        unclaimed_.erase(entry->key);
    }
    medium_.note(
        [&] { return medium_.world().topology.routers[index_] + " " + describe_write(update); });
    api_->post(api_delay, [this, change = std::move(update)] { data_plane_.apply(change); });
}

void Router::offload(std::function<void()> work, std::function<void()> done) {
    api_->post(medium_.random.time(longest_offload),
               [first = std::move(work), then = std::move(done)] {
                   first();
                   then();
               });
}

void Router::read_counts(Flow /*flow*/, const std::string& /*input*/, const std::string& /*output*/,
                         std::function<void(control::TrafficCounts)> done) {
    api_->post(api_delay, [answer = std::move(done)] { answer({}); });
}

std::chrono::system_clock::time_point Router::wall_time() const {
    return medium_.wall_time();
}

void Router::log(log::Level /*level*/, std::string_view message) {
    medium_.note(
        [&] { return fmt::format("{}: {}", medium_.world().topology.routers[index_], message); });
}

}  // namespace ramify::sim
