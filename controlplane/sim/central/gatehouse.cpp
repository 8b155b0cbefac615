#include "controlplane/sim/central/gatehouse.hpp"

#include <numeric>

#include "controlplane/border/central.hpp"

namespace ramify::sim::central {
namespace {

std::vector<RouterIndex> every_router(const Topology& topology) {
    std::vector<RouterIndex> routers(topology.routers.size());
    std::iota(routers.begin(), routers.end(), 0);
    return routers;
}

GatewaySettings settings_for(const Topology& topology, Algorithm algorithm) {
    GatewaySettings settings;
    for (const std::string& name : topology.routers) {
        settings.routers.push_back({name});
    }
    if (algorithm == Algorithm::central_source) {
        settings.source_trees = {{Address(0xe000'0000), 4}};
    }
    return settings;
}

}  // namespace

Gatehouse::Gatehouse(Network& network, Algorithm algorithm)
    : Gatehouse(network, every_router(network.world().topology),
                settings_for(network.world().topology, algorithm), nullptr) {}

Gatehouse::Gatehouse(Network& network, const std::vector<RouterIndex>& routers,
                     GatewaySettings settings, Roots* roots)
    : network_(network), settings_(std::move(settings)), roots_(roots) {
    for (const RouterIndex router : routers) {
        places_[router] = lines_.size();
        lines_.push_back({router, least_delay + network.random.time(most_delay - least_delay)});
        network.overseers[router] = this;
    }
    start();
}

Gatehouse::~Gatehouse() {
    for (const Line& line : lines_) {
        network_.overseers.erase(line.router);
    }
}

std::vector<TunnelLink> Gatehouse::tunnels() const {
    std::vector<TunnelLink> all;
    for (const Line& line : lines_) {
        for (const Interface& tunnel : line.tunnels | std::views::values) {
            all.push_back(std::get<TunnelLink>(tunnel.link));
        }
    }
    return all;
}

void Gatehouse::start() {
    agenda_ = std::make_unique<Agenda>(network_.scheduler);
    GatewayPlatform& platform = *this;
    gateway_ = std::make_unique<machines::Gateway>(settings_, network_.scheduler, platform,
                                                   records_, ++term_);
    for (Place place = 0; place < lines_.size(); ++place) {
        hang_up(lines_[place]);
        if (network_.router(lines_[place].router) != nullptr) {
            connect(place);
        } else {
            lose(place, lines_[place].delay);
        }
    }
}

void Gatehouse::stop() {
    gateway_.reset();
    agenda_ = std::make_unique<Agenda>(network_.scheduler);
    for (Line& line : lines_) {
        hang_up(line);
    }
    if (const auto session = std::exchange(session_, {})) {
        roots_->close(*session);
    }
}

void Gatehouse::hang_up(Line& line) {
    line.in_flight = std::make_unique<Agenda>(network_.scheduler);
    line.has_dataplane = line.has_control = false;
}

void Gatehouse::notice(const SetRouter& change) {
    const Place place = places_.at(change.router);
    Line& line = lines_[place];
    const bool is_restart = change.action == RouterAction::restart;
    if (!is_restart) {
        line.tunnels.clear();
        line.marked.clear();
        hang_up(line);
    } else if (network_.random.chance(restart_chance)) {
        network_.note([] { return std::string("* the gateway restarts too"); });
        stop();
        agenda_->post(network_.random.time(longest_absence), [this] { start(); });
    }
    if (!gateway_) {
        return;
    }
    const Duration later = line.delay + network_.random.time(longest_notice);
    if (is_restart) {
        line.has_control = false;
        line.in_flight->post(line.delay, [this, place] { lose_control(place, "it has stopped"); });
        line.in_flight->post(later, [this, place] { watch(place); });
    } else if (change.action == RouterAction::crash) {
        lose(place, later);
    } else {
        lose(place, line.delay);
        line.in_flight->post(later, [this, place] { connect(place); });
    }
}

void Gatehouse::lose(Place place, Duration after) {
    lines_[place].in_flight->post(after, [this, place] {
        gateway_->disconnected(place, "it does not answer");
        lose_control(place, "it does not answer");
    });
}

void Gatehouse::lose_control(Place place, const std::string& why) {
    gateway_->control_lost(place, why);
    if (settings_.routers[place].protocol_border) {
        gateway_->border_lost(place, why);
    }
}

void Gatehouse::connect(Place place) {
    Line& line = lines_[place];
    line.has_dataplane = true;
    machines::Holdings holdings{network_.router(line.router)->gateway_routes()};
    std::ranges::copy(line.tunnels | std::views::values, std::back_inserter(holdings.tunnels));
    carry(place, traffic_.reports,
          [this, place, held = std::move(holdings)] { gateway_->connected(place, held); });
    watch(place);
}

void Gatehouse::watch(Place place) {
    Line& line = lines_[place];
    line.has_control = true;
    links_changed(line.router);
    const control::MemberTable& table = network_.router(line.router)->node().core().members;
    std::vector<machines::MemberReport> members;
    for (const auto& [key, each] : table.all()) {
        members.push_back(
            {each.link->name(), key.first, each.filter, table.reporters(*each.link, key.first)});
    }
    carry(place, traffic_.reports,
          [this, place, all = std::move(members)] { gateway_->set_members(place, all); });
    if (settings_.routers[place].protocol_border) {
        carry(place, traffic_.reports,
              [this, place, all = network_.router(line.router)->node().central().snapshot()] {
                  gateway_->set_border(place, all);
              });
    }
}

void Gatehouse::carry(Place place, std::uint64_t& count, std::function<void()> arrive) {
    ++count;
    lines_[place].in_flight->post(lines_[place].delay, std::move(arrive));
}

void Gatehouse::links_changed(RouterIndex router) {
    const Place place = places_.at(router);
    if (!lines_[place].has_control) {
        return;
    }
    std::vector<machines::LinkReport> links;
    for (const control::Link& link : network_.router(router)->node().core().links.all()) {
        links.push_back({link.entry, link.settings.protocol, link.up, link.settings.central});
    }
    carry(place, traffic_.reports,
          [this, place, all = std::move(links)] { gateway_->set_links(place, all); });
}

void Gatehouse::member_changed(RouterIndex router, const control::Link& link, Group group,
                               const SourceFilter& filter) {
    if (const Place place = places_.at(router); lines_[place].has_control) {
        const control::MemberTable& table = network_.router(router)->node().core().members;
        const machines::MemberReport member{link.name(), group, filter,
                                            table.reporters(link, group)};
        carry(place, traffic_.reports,
              [this, place, report = member] { gateway_->change_member(place, report); });
    }
}

void Gatehouse::border_changed(RouterIndex router, const control::border::FactChange& change) {
    if (const Place place = places_.at(router); lines_[place].has_control) {
        carry(place, traffic_.reports,
              [this, place, told = change] { gateway_->change_border(place, told); });
    }
}

void Gatehouse::write_border(Place place, const control::border::FactBatch& batch) {
    carry(place, traffic_.writes, [this, place, sent = batch] {
        if (lines_[place].has_control &&
            network_.router(lines_[place].router)->node().central().write(sent)) {
            carry(place, traffic_.replies, [this, place] { gateway_->border_written(place); });
        }
    });
}

void Gatehouse::miss(RouterIndex router, const std::string& interface, Flow flow) {
    if (const Place place = places_.at(router); lines_[place].has_dataplane) {
        network_.note([&] {
            return fmt::format("{} has no route for {} to {} on {}", settings_.routers[place].name,
                               flow.source, flow.group, interface);
        });
        carry(place, traffic_.misses,
              [this, place, input = interface, flow] { gateway_->miss(place, input, flow); });
    }
}

void Gatehouse::idle(RouterIndex router, Flow flow) {
    if (const Place place = places_.at(router); lines_[place].has_dataplane) {
        carry(place, traffic_.reports, [this, place, flow] { gateway_->idle(place, flow); });
    }
}

void Gatehouse::probed(RouterIndex router, const std::string& interface, Bytes ip_packet) {
    if (const Place place = places_.at(router); lines_[place].has_dataplane) {
        carry(
            place, traffic_.probes,
            [this, place, input = interface, packet = Octets(ip_packet.begin(), ip_packet.end())] {
                gateway_->receive(place, input, packet);
            });
    }
}

/// With no connection, the gateway is about to hear of that.
void Gatehouse::write(Place place, machines::Batch batch) {
    if (lines_[place].has_dataplane) {
        carry(place, traffic_.writes, [this, place, sent = std::move(batch)] {
            apply(lines_[place], sent);
            carry(place, traffic_.replies, [this, place] { gateway_->written(place, {}); });
        });
    }
}

void Gatehouse::apply(Line& line, const machines::Batch& batch) {
    const auto held = [&] {
        const std::vector<Mroute> routes = network_.router(line.router)->gateway_routes();
        std::vector<Entry> entries(routes.begin(), routes.end());
        std::ranges::copy(line.tunnels | std::views::values, std::back_inserter(entries));
        return entries;
    };
    if (batch.mark) {
        for (const Entry& entry : held()) {
            line.marked.insert(key_of(entry));
        }
    }
    for (const Update& update : batch.updates) {
        apply(line, update);
    }
    if (batch.sweep) {
        for (const Entry& entry : held()) {
            if (line.marked.contains(key_of(entry))) {
                apply(line, Update{Operation::erase, entry});
            }
        }
    }
}

void Gatehouse::apply(Line& line, const Update& update) {
    line.marked.erase(key_of(update.entry));
    if (const auto* tunnel = std::get_if<Interface>(&update.entry)) {
        line.tunnels.erase(tunnel->name);
        if (update.operation == Operation::put) {
            line.tunnels[tunnel->name] = *tunnel;
        }
    }
    network_.router(line.router)->obey(update);
}

void Gatehouse::send(Place place, const std::string& interface, Octets packet) {
    if (lines_[place].has_dataplane) {
        carry(place, traffic_.probes, [this, place, output = interface, sent = std::move(packet)] {
            network_.router(lines_[place].router)->inject(output, sent);
        });
    }
}

void Gatehouse::store(machines::RecordChanges changes, std::function<void(Result<>)> done) {
    for (auto& [key, value] : changes) {
        records_.erase(key);
        if (value) {
            records_[key] = std::move(*value);
        }
    }
    agenda_->post(most_delay, [stored = std::move(done)] { stored({}); });
}

void Gatehouse::attach(std::size_t root) {
    if (session_) {
        roots_->close(*session_);
    }
    session_ = roots_->open(
        settings_.roots.at(root).name,
        {.receive = [this](machines::ToGateway message) { gateway_->receive(std::move(message)); },
         .closed = [this](const Error& why) { gateway_->detached(why.message); }});
}

void Gatehouse::tell_root(machines::ToRoot message) {
    if (session_) {
        roots_->tell(*session_, std::move(message));
    }
}

std::chrono::system_clock::time_point Gatehouse::wall_time() const {
    return network_.wall_time();
}

void Gatehouse::log(log::Level /*level*/, std::string_view message) {
    network_.note([&] { return fmt::format("gateway of {}: {}", settings_.domain, message); });
}

}  // namespace ramify::sim::central
