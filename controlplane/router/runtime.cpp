#include "controlplane/router/runtime.hpp"

#include "common/limits.hpp"
#include "common/text.hpp"
#include "controlplane/igmp/router.hpp"
#include "controlplane/reunite/router.hpp"
#include "controlplane/router/event_log.hpp"

namespace ramify::control {
namespace {

using namespace std::chrono_literals;

constexpr Duration quiet_time = 10s;
constexpr Duration answer_time = 500ms;

constexpr Counter dataplane_lost{"dataplane_lost", "The connection to the data plane broke."};
constexpr Counter events_lost{
    "events_lost", "The data plane discarded events or packets that were not read in time."};
constexpr Counter flow_table_full{"flow_table_full",
                                  "A new flow got no route, since there are max_flows already."};
constexpr Counter install_refused{"install_refused", "Linux refused one of OSPF's routes."};
constexpr Counter send_failed{"send_failed", "A protocol's packet could not be sent."};
constexpr Counter write_refused{"write_refused", "The data plane refused a table entry."};
constexpr Counter write_queue_full{
    "write_queue_full", "Too many updates waited for the data plane, so all was written afresh."};

std::uint64_t random_seed() {
    std::random_device device;
    return std::uniform_int_distribution<std::uint64_t>()(device);
}

}  // namespace

Runtime::Runtime(const ControlConfig& config, Loop& loop)
    : scheduler_(loop.scheduler()),
      resynchronizing_(scheduler_, [this] { synchronize(); }),
      link_outage_(scheduler_, [this](const std::string& name) { on(event::LinkChange{name}); }),
      port_outage_(scheduler_, [this](const std::string& name) { on(event::LinkChange{name}); }),
      host_stack_(config, loop, *this,
                  [this](Prefix prefix, const Error& error) {
                      complain(install_refused, fmt::format("Linux refused OSPF's route to {}: {}",
                                                            prefix, error.message));
                  }),
      offloader_(loop),
      bridges_(config, scheduler_, *this),
      node_(config, scheduler_, *this, random_seed()) {}

void Runtime::handle(event::Any event) {
    if (!is_stopping_) {
        std::visit([this](auto& each) { on(std::move(each)); }, event);
    }
}

bool Runtime::shut_down() {
    is_stopping_ = true;
    resynchronizing_.stop();
    host_stack_.disconnect();
    offloader_.stop();
    node_.shut_down();
    const auto outbox = std::exchange(outbox_, nullptr);
    if (outbox) {
        outbox->close();
    }
    return outbox != nullptr;
}

void Runtime::send(const std::string& interface, Octets packet) {
    bridges_.overhear(interface, packet);
    enqueue({interface, std::move(packet)});
}

void Runtime::send_frame(const std::string& port, const Octets& frame) {
    enqueue({.interface = port, .octets = frame, .is_frame = true});
}

void Runtime::enqueue(Outbox::Packet packet) {
    if (outbox_ && !outbox_->send(std::move(packet))) {
        complain(send_failed, "cannot send a packet: too many wait for the data plane");
    }
}

/// With no data plane there is nothing to keep: the next connection states everything again.
void Runtime::write(Update update) {
    if (!outbox_ || is_stopping_ || resynchronizing_.running()) {
        return;
    }
    log_update(update);
    if (!outbox_->write(std::move(update))) {
        complain(write_queue_full, "the data plane is too far behind; writing everything afresh");
        resynchronizing_.start({});
    }
}

void Runtime::install(Operation operation, const UnicastRoute& route) {
    host_stack_.install(operation, route);
}

void Runtime::offload(std::function<void()> work, std::function<void()> done) {
    offloader_.run(std::move(work), std::move(done));
}

const UnicastRoute* Runtime::route_to(Address destination) const {
    return other_routes_.choose(destination, host_stack_.route_to(destination));
}

void Runtime::read_counts(Flow flow, const std::string& input, const std::string& output,
                          std::function<void(TrafficCounts)> done) {
    const std::uint64_t id = ++last_question_;
    const bool is_asked = outbox_ && outbox_->ask({id, flow, input, output});
    auto patience = std::make_unique<Timer>(scheduler_, [this, id] { on(event::Answer{id}); });
    patience->start(is_asked ? answer_time : Duration());
    askers_[id] = {std::move(done), std::move(patience)};
}

std::chrono::system_clock::time_point Runtime::wall_time() const {
    return std::chrono::system_clock::now();
}

void Runtime::log(log::Level level, std::string_view message) {
    log::write(level, message);
}

void Runtime::on(event::Connected connected) {
    log::info("connected to the data plane, and taking over {}",
              count_of(connected.inherited.size(), "multicast route"));
    outbox_ = std::move(connected.outbox);
    instance_ = std::move(connected.instance);
    // Until `synchronize`, which states all that these steps write.
    resynchronizing_.start({});
    host_stack_.take_over(connected.interfaces, core().recovery);
    for (const Mroute& route : connected.inherited) {
        core().mroutes.adopt(route);
    }
    link_outage_.end();
    port_outage_.end();
    on(std::move(connected.interfaces));
    on(connected.rpf_routes);
    for (const Mroute& route : connected.inherited) {
        node_.igmp().presume_members(route);
    }
    for (const MftEntry& entry : connected.inherited_mft) {
        node_.reunite().adopt(entry);
    }
}

void Runtime::on(const event::Disconnected& disconnected) {
    if (outbox_) {
        complain(dataplane_lost, fmt::format("lost the data plane: {}", disconnected.why));
    } else {
        log::warning("waiting for the data plane: {}", disconnected.why);
    }
    outbox_ = nullptr;
    instance_.clear();
    serials_.clear();
    other_routes_ = {};
    resynchronizing_.stop();
    host_stack_.disconnect();
    for (const auto& [port, patience] : bridges_.lose_data_plane()) {
        port_outage_.hold(port, patience);
    }
    for (const Link& link : core().links.all()) {
        if (link.up) {
            link_outage_.hold(link.name(), core().config.restart_grace);
        }
    }
    set_contact(Contact::absent);
}

void Runtime::on(event::Interfaces interfaces) {
    for (bridge::Attachment& each : interfaces.bridged) {
        each.up = is_port_up(each.entry.name, each.up);
    }
    bridges_.set_interfaces(interfaces.bridged);
    bridges_.set_static_members(interfaces.static_members);
    // A bridge that has lost its last address keeps its twin, where it may get another.
    std::erase_if(interfaces.all, [](const event::InterfaceState& interface) {
        return !bridge::is_routed(interface.entry) && interface.twin == 0;
    });
    auto routed = interfaces.all | std::views::filter([](const event::InterfaceState& interface) {
                      return bridge::is_routed(interface.entry);
                  });
    const auto before = std::exchange(serials_, {});
    for (const event::InterfaceState& interface : routed) {
        serials_[interface.entry.name] = interface.serial;
    }
    std::vector<std::string> gone;
    bool is_any_remade = false;
    for (const Link& link : core().links.all()) {
        const auto now = serials_.find(link.name());
        const auto old = before.find(link.name());
        const bool is_remade = now != serials_.end() && old != before.end() && *now != *old;
        if (now == serials_.end() || is_remade) {
            gone.push_back(link.name());
        }
        is_any_remade |= is_remade;
    }
    for (const std::string& name : gone) {
        core().links.remove(name);
    }
    for (const event::InterfaceState& interface : routed) {
        set_link(interface.entry, interface.up);
    }
    if (is_any_remade) {
        // Its deletion took it out of routes that may look unchanged from here.
        core().mroutes.restate();
        node_.reunite().restate();
    }
    host_stack_.set_interfaces(std::move(interfaces.all));
}

void Runtime::on(const event::RpfRoutes& routes) {
    node_.set_rpf_routes(routes.written);
}

void Runtime::on(event::UnicastRoutes routes) {
    other_routes_.set(routes.owner, std::move(routes.routes));
}

void Runtime::on(const event::Written& written) {
    for (const event::Refusal& refusal : written.refusals) {
        on(refusal);
    }
    if (written.swept) {
        set_contact(Contact::synchronized);
    }
    host_stack_.resume();
}

void Runtime::on(const event::Refusal& refusal) {
    const auto& [update, error] = refusal;
    if (update.operation == Operation::erase) {
        return;  // It is gone already, or somebody has taken it over.
    }
    if (const auto* twin = std::get_if<HostInterface>(&update.entry)) {
        host_stack_.refused(twin->interface, error);
        return;
    }
    const auto* member = std::get_if<BridgeMember>(&update.entry);
    if (error.code == ErrorCode::not_found &&
        (member != nullptr || std::holds_alternative<BridgePort>(update.entry) ||
         std::holds_alternative<BridgeControl>(update.entry))) {
        return;  // Its interface has just gone.
    }
    complain(write_refused, fmt::format("the data plane refused {}", error.message));
    if (const auto* route = std::get_if<Mroute>(&update.entry); route != nullptr) {
        // An older version of the route would keep the flow from ever being reported again.
        write({Operation::erase, Mroute{.key = route->key}});
        core().mroutes.forget(
            {route->key.source.value_or(Address()), Group(route->key.groups.address())});
    } else if (const auto* entry = std::get_if<MftEntry>(&update.entry)) {
        node_.reunite().forget(entry->key, error.code);
    } else if (member != nullptr && error.code == ErrorCode::full) {
        bridges_.refused(member->key);
    }
}

void Runtime::on(const event::Answer& answer) {
    if (const auto asker = askers_.extract(answer.id)) {
        asker.mapped().done(answer.counts);
    }
}

void Runtime::on(const event::Miss& miss) {
    const Link* link = core().links.find(miss.interface);
    if (!node_.miss(miss.interface, miss.flow) && link != nullptr) {
        core().refuse(*link, flow_table_full, miss.flow.source);
    }
}

void Runtime::on(const event::Unwanted& unwanted) {
    core().mroutes.unwanted(unwanted.flow);
}

void Runtime::on(const event::Idle& idle) {
    core().mroutes.idle(idle.flow);
}

void Runtime::on(const event::LinkChange& change) {
    bridges_.set_link(change.interface, is_port_up(change.interface, change.up));
    if (const Link* link = core().links.find(change.interface)) {
        set_link(link->entry, change.up);
    }
}

void Runtime::set_link(const Interface& entry, bool up) {
    core().links.set(entry, up || link_outage_.is_held(entry.name));
    if (up && link_outage_.release(entry.name)) {
        node_.igmp().ask_all(*core().links.find(entry.name));
    }
}

bool Runtime::is_port_up(const std::string& port, bool up) {
    if (up) {
        port_outage_.release(port);
    }
    return up || port_outage_.is_held(port);
}

void Runtime::on(const event::NeighborWanted& wanted) {
    host_stack_.want(wanted.neighbor);
}

void Runtime::on(const event::Packet& packet) {
    host_stack_.overhear(packet);
    node_.receive(packet.interface, packet.station, packet.octets);
}

void Runtime::on(const event::Frame& frame) {
    bridges_.receive(frame.port, frame.octets);
}

void Runtime::on(const event::SendFailed& failure) {
    complain(send_failed, fmt::format("cannot send a packet: {}", failure.why));
}

void Runtime::on(const event::Lost& lost) {
    complain(events_lost, "events came faster than they could be handled", lost.count);
}

/// Marks, and restates the bridges, the multicast routes and the MFT. The host stack adds its own
/// entries, and sweeps.
void Runtime::synchronize() {
    set_contact(Contact::synchronizing);
    backlog_limit_ = std::max<std::size_t>(core().config.max_flows, core().mroutes.size()) +
                     core().config.reunite.max_groups + spare_updates;
    backlog_limit_ += bridges_.bridges().empty() ? 0 : limits::bridge_members;
    outbox_->begin_replacing(backlog_limit_);
    bridges_.restate();
    core().mroutes.restate();
    node_.reunite().restate();
    host_stack_.restate(outbox_);
}

void Runtime::set_contact(Contact contact) {
    contact_ = contact;
    if (contact != Contact::synchronizing && !std::exchange(had_contact_, true)) {
        first_contact_.set_value();
    }
}

void Runtime::complain(const Counter& trouble, std::string_view detail, std::uint64_t count) {
    const std::uint64_t total = counters_[trouble] += count;
    if (Time& quiet_until = quiet_until_[trouble]; scheduler_.now() >= quiet_until) {
        quiet_until = scheduler_.now() + quiet_time;
        log::warning("{} ({}: {} so far)", detail, trouble.name, total);
    }
}

}  // namespace ramify::control
