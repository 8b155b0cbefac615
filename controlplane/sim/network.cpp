#include "controlplane/sim/network.hpp"

#include "common/text.hpp"

namespace ramify::sim {

Network::Network(Topology topology, const ControlConfig& config, std::uint64_t seed)
    : Medium(std::move(topology), seed),
      seed_(seed),
      setups_(world_.topology.routers.size(), {config}),
      agenda_(scheduler),
      routers_(world_.topology.routers.size()),
      listeners_(world_.topology.links.size()),
      stations_on_(listeners_.size()) {
    for (RouterIndex router = 0; router < routers_.size(); ++router) {
        agenda_.post(random.time(std::chrono::seconds(1)), [this, router] {
            if (!world_.crashed.contains(router)) {
                set_router({router, RouterAction::boot});
            }
        });
    }
}

Network::Network(Topology topology, std::vector<RouterSetup> setups, std::uint64_t seed)
    : Medium(std::move(topology), seed),
      seed_(seed),
      setups_(std::move(setups)),
      agenda_(scheduler),
      routers_(world_.topology.routers.size()),
      listeners_(world_.topology.links.size()),
      stations_on_(listeners_.size()) {
    for (RouterIndex index = 0; index < routers_.size(); ++index) {
        boot(index);
    }
}

void Network::route(Ties ties, Duration spread) {
    paths_.emplace(world_, ties, seed_);
    for (RouterIndex index = 0; index < routers_.size(); ++index) {
        if (spread == Duration()) {
            give_routes(index);
        } else {
            agenda_.post(random.time(spread), [this, index] { give_routes(index); });
        }
    }
}

void Network::pin_route(RouterIndex router, Prefix prefix, Way way) {
    pinned_[router][prefix] = way;
    give_routes(router);
}

void Network::give_routes(RouterIndex index) {
    if (routers_[index]) {
        Routes routes = pinned_[index];
        routes.merge(paths_ ? paths_->routes_of(index) : Routes());
        routers_[index]->set_routes(std::move(routes));
    }
}

Station& Network::add_station(std::string name, const std::vector<LinkIndex>& links) {
    std::vector<Host> ports;
    ports.reserve(links.size());
    for (const LinkIndex link : links) {
        ports.push_back({link, address_on(link, most_ends + stations_on_.at(link).size())});
    }
    Station& station = stations_.emplace_back(*this, std::move(name), std::move(ports));
    for (const auto& [link, address] : station.ports()) {
        stations_on_[link].push_back(&station);
        for (const End& end : world_.topology.links[link].ends) {
            if (routers_[end.router]) {
                routers_[end.router]->add_neighbor(address);
            }
        }
    }
    return station;
}

const std::string& Network::name_of(Address address) const {
    const LinkIndex link = link_of(address);
    const std::size_t place = place_of(address);
    return place < most_ends
               ? world_.topology.routers[world_.topology.links.at(link).ends.at(place).router]
               : stations_on_.at(link).at(place - most_ends)->name();
}

void Network::apply(const Change& change) {
    note([&] { return "* " + world_.describe(change); });
    world_.apply(change);
    std::visit(Overloaded{
                   [&](const SetMembership& each) {
                       listeners_.at(each.host.link)
                           .try_emplace(each.host, *this, each.host)
                           .first->second.set(each.group, each.filter);
                   },
                   [](const SetSending&) {},
                   [&](const SetLink& each) { sense(each.link); },
                   [&](const SetPlug& each) { sense(each.link); },
                   [&](const SetRouter& each) { set_router(each); },
               },
               change);
}

void Network::set_router(const SetRouter& change) {
    std::unique_ptr<Router>& router = routers_.at(change.router);
    const RouterAction action =
        change.action == RouterAction::restart && !router ? RouterAction::boot : change.action;
    if (Overseer* overseer = overseer_of(change.router)) {
        overseer->notice({change.router, action});
    }
    if (action == RouterAction::crash) {
        router.reset();
    } else if (action == RouterAction::restart) {
        router->restart();
        router->node().core().recovery.begin();
    } else {
        boot(change.router);
    }
}

void Network::boot(RouterIndex index) {
    routers_[index] = std::make_unique<Router>(*this, index, setups_.at(index));
    for (LinkIndex link = 0; link < stations_on_.size(); ++link) {
        const std::vector<End>& ends = world_.topology.links[link].ends;
        if (std::ranges::count(ends, index, &End::router) == 0) {
            continue;
        }
        for (std::size_t place = 0; place < ends.size(); ++place) {
            if (ends[place].router != index) {
                routers_[index]->add_neighbor(address_on(link, place));
            }
        }
        for (std::size_t i = 0; i < stations_on_[link].size(); ++i) {
            routers_[index]->add_neighbor(address_on(link, most_ends + i));
        }
    }
    give_routes(index);
}

void Network::sense(LinkIndex link) {
    for (const End& end : world_.topology.links.at(link).ends) {
        if (routers_[end.router]) {
            routers_[end.router]->sense_links();
        }
    }
}

std::uint32_t Network::emit(const Stream& stream, std::uint8_t ttl) {
    const std::uint32_t serial = follow();
    send(stream.source.link, data_frame({stream.source.address, stream.group}, ttl, serial));
    return serial;
}

std::uint32_t Network::follow() {
    journeys_[++last_serial_] = {};
    return last_serial_;
}

Journey Network::collect(std::uint32_t serial) {
    Journey journey = std::move(journeys_.at(serial));
    journeys_.erase(serial);
    return journey;
}

State Network::state() const {
    State sum;
    for (const std::unique_ptr<Router>& router : routers_) {
        sum += router ? router->state() : State();
    }
    return sum;
}

void Network::note_storm(std::string_view what) {
    if (!storm_) {
        const auto time =
            std::chrono::floor<std::chrono::seconds>(scheduler.now().time_since_epoch());
        storm_ = fmt::format("there was a storm at {}: {}", format_duration(time), what);
        note([&] { return "! " + *storm_; });
    }
}

void Network::send(LinkIndex link, Octets frame) {
    if (agenda_.size() >= most_frames) {
        note_storm(fmt::format("{} frames were in flight", most_frames));
    }
    if (!world_.carries(link) || storm_) {
        return;
    }
    const Link& wire = world_.topology.links[link];
    const FrameView view(frame);
    const Content content = view.content(wire.version);
    ++carried_.at(std::to_underlying(content));
    if (watch) {
        watch(view, content);
    }
    if (content >= Content::prune) {
        note([&] {
            return fmt::format("{} sends a {} to {}", view.source(),
                               content_names.at(std::to_underlying(content)), view.destination());
        });
    }
    agenda_.post(wire.latency,
                 [this, link, content, sent = std::move(frame)] { deliver(link, sent, content); });
}

void Network::forward(RouterIndex router, LinkIndex input, LinkIndex output, Octets frame) {
    if (!world_.joins(output, router)) {
        return;
    }
    const FrameView view(frame);
    const auto journey = journeys_.find(view.serial());
    if (journey != journeys_.end() && view.content({}) == Content::data) {
        journey->second.hops.push_back({output, router, input, view.ttl()});
        if (journey->second.hops.size() > most_copies * world_.topology.links.size()) {
            note_storm(fmt::format("a packet from {} to {} multiplied in a loop", view.source(),
                                   view.destination()));
        }
    }
    send(output, std::move(frame));
}

void Network::deliver(LinkIndex link, const Octets& frame, Content content) {
    const FrameView view(frame);
    const auto reaches = [&](Address station) {
        return world_.carries(link) && mac_of(station) != view.station() &&
               !(loses && loses(content));
    };
    const std::vector<End>& ends = world_.topology.links[link].ends;
    for (std::size_t place = 0; place < ends.size(); ++place) {
        const RouterIndex router = ends[place].router;
        if (routers_[router] && world_.joins(link, router) && reaches(address_on(link, place))) {
            routers_[router]->receive(link, frame);
        }
    }
    const Address next_hop = view.next_hop();
    if (const std::size_t host = place_of(next_hop) - most_ends;
        link_of(next_hop) == link && host < stations_on_[link].size() && reaches(next_hop)) {
        if (const auto& receive = stations_on_[link][host]->receive) {
            receive(view.packet());
        }
    }
    for (auto& [host, listener] : listeners_[link]) {
        if (content == Content::igmp && reaches(host.address)) {
            listener.receive(view.packet());
        } else if (content == Content::data && listener.takes(view.flow()) &&
                   journeys_.contains(view.serial()) && reaches(host.address)) {
            ++journeys_[view.serial()].copies[host];
        }
    }
}

ControlConfig config_of(Algorithm algorithm) {
    ControlConfig config;
    if (algorithm == Algorithm::mospf) {
        config.defaults.protocol = ProtocolKind::mospf;
    } else if (has_gateway(algorithm)) {
        config.defaults.protocol = ProtocolKind::central;
    } else {
        config.defaults.protocol = ProtocolKind::dvmrp;
        config.dvmrp.algorithm = static_cast<ramify::Algorithm>(algorithm);
    }
    return config;
}

}  // namespace ramify::sim
