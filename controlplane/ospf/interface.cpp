#include "controlplane/ospf/interface.hpp"

#include "controlplane/ospf/counters.hpp"

namespace ramify::control::ospf {
namespace {

using namespace std::chrono_literals;

constexpr Duration least_hello_gap = 50ms;
constexpr Duration longest_ack_delay = 200ms;

InterfaceAddress first_address(const Link& link) {
    return link.entry.addresses.empty() ? InterfaceAddress{link.address()}
                                        : link.entry.addresses.front();
}

OspfNetwork network_of(const Link& link) {
    const bool has_two_ends = link.tunnel() != nullptr || first_address(link).length == 32;
    return link.settings.ospf.network.value_or(has_two_ends ? OspfNetwork::point_to_point
                                                            : OspfNetwork::broadcast);
}

std::optional<Address> unless_zero(Address address) {
    return address != Address() ? std::optional(address) : std::nullopt;
}

}  // namespace

Interface::Interface(Context& its_context, const Link& its_link)
    : Attachment{its_context,
                 its_link,
                 its_context.database.area(its_link.settings.ospf.area),
                 {its_context, its_link, [this] { return send_round(); }},
                 {},
                 {}},
      herald(*this, [this] { begin_hellos(listening_time()); }),
      hello_timer_(context.core.scheduler, [this] { send_hello(); }),
      wait_timer_(context.core.scheduler, [this] { handle(Event::wait_timer); }),
      backup_seen_(context.core.scheduler, [this] { handle(Event::backup_seen); }),
      neighbor_change_(context.core.scheduler, [this] { handle(Event::neighbor_change); }),
      following_(context.core.scheduler,
                 [this] {
                     follows_others_ = false;
                     handle(Event::neighbor_change);
                 }),
      acknowledging_(context.core.scheduler, [this] { send_acknowledgments(); }) {}

/// Section 9.3.
void Interface::handle(Event event) {
    switch (event) {
        case Event::interface_up:
            if (state_ == InterfaceState::down) {
                start();
            }
            break;
        case Event::wait_timer:
        case Event::backup_seen:
            if (state_ == InterfaceState::waiting) {
                hold_election();
            }
            break;
        case Event::neighbor_change:
            if (state_ >= InterfaceState::dr_other && !follows_others_) {
                hold_election();
            }
            break;
        case Event::interface_down:
            stop();
            break;
    }
}

void Interface::schedule(Event event) {
    (event == Event::backup_seen ? backup_seen_ : neighbor_change_).start_within({});
}

bool Interface::is_outdated() const {
    return state_ != InterfaceState::down &&
           (!can_run() || own_ != first_address(link) || network_ != network_of(link));
}

void Interface::start() {
    own_ = first_address(link);
    network_ = network_of(link);
    if (settings().passive) {
        enter(InterfaceState::passive);
        return;
    }
    if (is_point_to_point()) {
        enter(InterfaceState::point_to_point);
    } else if (settings().priority == 0) {
        enter(InterfaceState::dr_other);
    } else {
        enter(InterfaceState::waiting);
    }
    if (context.is_restarting) {
        herald.announce();
    } else {
        begin_hellos(settings().dead_interval);
    }
}

void Interface::begin_hellos(Duration wait) {
    hello_timer_.start({});
    if (state_ == InterfaceState::waiting) {
        wait_timer_.start(wait);
    }
}

void Interface::end_restart() {
    if (herald.is_announcing()) {
        herald.stop();
        herald.retract();
        begin_hellos(listening_time());
    }
    const auto is_heard = [this](Address leader) {
        const auto found = neighbors.find(leader);
        return leader == Address() || leader == link.address() ||
               (found != neighbors.end() && found->second.state() >= NeighborState::two_way);
    };
    if (follows_others_) {
        following_.start(is_heard(elected_.dr) && is_heard(elected_.backup) ? Duration()
                                                                            : listening_time());
    }
}

void Interface::stop() {
    enter(InterfaceState::down);
    while (!neighbors.empty()) {
        remove(neighbors.begin()->second);
    }
    for (Timer* timer : {&hello_timer_, &wait_timer_, &backup_seen_, &neighbor_change_, &following_,
                         &acknowledging_}) {
        timer->stop();
    }
    herald.stop();
    elected_ = {};
    follows_others_ = false;
    flooding = {};
    context.database.clear(local);
    acknowledgments_.clear();
}

void Interface::hold_election() {
    std::vector<Candidate> others;
    for (const auto& [address, neighbor] : neighbors) {
        if (neighbor.state() >= NeighborState::two_way || neighbor.is_helped()) {
            others.push_back(neighbor.claims);
        }
    }
    accept(elect({context.id, own_.address, settings().priority, elected_}, std::move(others)));
}

void Interface::accept(Elected elected) {
    const Elected before = std::exchange(elected_, elected);
    wait_timer_.stop();
    if (elected_.dr == own_.address) {
        enter(InterfaceState::dr);
    } else {
        enter(elected_.backup == own_.address ? InterfaceState::backup : InterfaceState::dr_other);
    }
    if (elected_ != before) {
        send_hello_soon();
        for (auto& [address, neighbor] : neighbors) {
            neighbor.handle(Neighbor::Event::adj_ok);
        }
        watch_dr();
        context.topology_changed();
    }
}

void Interface::enter(InterfaceState state) {
    if (std::exchange(state_, state) != state) {
        context.core.log(log::Level::debug, "{}: OSPF is {}", link.name(),
                         interface_state_names.at(std::to_underlying(state)));
        context.topology_changed();
    }
}

bool Interface::wants_adjacency(const Neighbor& neighbor) const {
    return is_point_to_point() || is_dr_or_backup() || neighbor.address == elected_.dr ||
           neighbor.address == elected_.backup;
}

Parsed<void> Interface::admit(const Packet& packet, Address source) const {
    if (packet.area != settings().area) {
        return std::unexpected(counters::area_mismatch);
    }
    if (!source.is_host() || (!is_point_to_point() && !subnet().contains(source))) {
        return std::unexpected(counters::off_link);
    }
    if (packet.router == context.id) {
        return std::unexpected(counters::duplicate_router_id);
    }
    return {};
}

Parsed<void> Interface::check(const Hello& hello) const {
    if (!is_point_to_point() && hello.mask != mask_of(subnet())) {
        return std::unexpected(counters::mask_mismatch);
    }
    if (hello.hello_interval != settings().hello_interval.count()) {
        return std::unexpected(counters::hello_interval_mismatch);
    }
    if (hello.dead_interval != settings().dead_interval.count()) {
        return std::unexpected(counters::dead_interval_mismatch);
    }
    if (((hello.options ^ area.options()) & option::external) != 0) {
        return std::unexpected(counters::stub_mismatch);
    }
    return {};
}

Parsed<Neighbor*> Interface::receive(const Hello& hello, RouterId sender, Address source) {
    TRY(check(hello));
    Neighbor* neighbor = TRY(find_or_add(sender, source));
    const Candidate before = neighbor->claims;
    if (!neighbor->is_helped()) {
        neighbor->claims = {sender, source, hello.priority, {hello.dr, hello.backup}};
    }
    neighbor->hello_options = hello.options;
    if (is_point_to_point() && hello.dr != Address()) {
        refuse(counters::network_mismatch, source);  // The adjacency forms, but carries no route.
    }

    const NeighborState was = neighbor->state();
    const bool lists_us = std::ranges::count(hello.neighbors, context.id) != 0;
    if (was == NeighborState::down || (was != NeighborState::init && !lists_us)) {
        send_hello_soon();  // It has just started, and need not wait a whole interval.
    }
    neighbor->handle(Neighbor::Event::hello_received);
    neighbor->handle(lists_us ? Neighbor::Event::two_way_received
                              : Neighbor::Event::one_way_received);
    if (lists_us && context.is_restarting && !is_point_to_point() && hello.dr != Address()) {
        // An election among those that it has heard so far could take a role from another.
        follows_others_ = true;
        accept({hello.dr, hello.backup});
    } else if (lists_us) {
        note_claims(before, neighbor->claims);
    }
    return neighbor;
}

void Interface::note_claims(const Candidate& before, const Candidate& claims) {
    if (state_ == InterfaceState::waiting &&
        (claims.claims_backup() || (claims.claims_dr() && claims.elected.backup == Address()))) {
        schedule(Event::backup_seen);
    }
    if (claims.priority != before.priority || claims.claims_dr() != before.claims_dr() ||
        claims.claims_backup() != before.claims_backup()) {
        schedule(Event::neighbor_change);
    }
}

/// RFC 1584 section 14.1.
void Interface::watch_dr() {
    const auto dr = neighbors.find(elected_.dr);
    const bool is_unfit = dr != neighbors.end() && !dr->second.is_multicast();
    if (is_unfit && warned_of_dr_ != elected_.dr) {
        refuse(counters::dr_not_multicast, elected_.dr);
    }
    warned_of_dr_ = is_unfit ? elected_.dr : Address();
}

Neighbor* Interface::find(RouterId sender, Address source) {
    if (!is_point_to_point()) {
        const auto found = neighbors.find(source);
        return found != neighbors.end() ? &found->second : nullptr;
    }
    Neighbor* only = neighbors.empty() ? nullptr : &neighbors.begin()->second;
    return only != nullptr && (only->id == sender || only->address == source) ? only : nullptr;
}

Parsed<Neighbor*> Interface::find_or_add(RouterId sender, Address source) {
    if (Neighbor* known = find(sender, source)) {
        if (known->id == sender && known->address == source) {
            return known;
        }
        remove(*known);
    }
    if (is_point_to_point() && !neighbors.empty()) {
        return std::unexpected(counters::network_mismatch);
    }
    if (neighbors.size() == most_neighbors) {
        return std::unexpected(counters::neighbor_limit);
    }
    return &neighbors.try_emplace(source, *this, sender, source).first->second;
}

void Interface::remove(Neighbor& neighbor) {
    neighbor.handle(Neighbor::Event::kill_nbr);
    neighbors.erase(Address(neighbor.address));
}

Hello Interface::bare_hello() const {
    return {.mask = is_point_to_point() && subnet().is_single() ? Address() : mask_of(subnet()),
            .hello_interval = static_cast<std::uint16_t>(settings().hello_interval.count()),
            .options = area.options(),
            .dead_interval = static_cast<std::uint32_t>(settings().dead_interval.count())};
}

void Interface::send_hello() {
    Hello hello = bare_hello();
    hello.priority = settings().priority;
    hello.dr = elected_.dr;
    hello.backup = elected_.backup;
    for (const auto& [address, neighbor] : neighbors) {
        hello.neighbors.push_back(neighbor.id);
    }
    transmitter.send(std::move(hello), all_spf_routers);
    last_hello_ = now();
    const Duration interval = settings().hello_interval;
    hello_timer_.start(context.core.random_time(interval * 9 / 10, interval));
}

void Interface::send_hello_soon() {
    hello_timer_.start_within(std::max(now(), last_hello_ + least_hello_gap) - now());
}

void Interface::say_goodbye() {
    if (talks()) {
        herald.retract();
        transmitter.send(bare_hello(), all_spf_routers);
    }
}

Address Interface::flooding_destination() const {
    return is_point_to_point() || is_dr_or_backup() ? all_spf_routers : all_d_routers;
}

void Interface::flood(const Record& record) {
    flooding.put(record);
    transmitter.wake();
}

void Interface::acknowledge_later(const LsaHeader& header) {
    acknowledgments_.push_back(header);
    if (acknowledgments_.size() >= transmitter.room() / lsa_header_size) {
        send_acknowledgments();
    } else {
        acknowledging_.start_within(
            std::min(settings().retransmit_interval / 4, longest_ack_delay));
    }
}

void Interface::send_acknowledgments() {
    acknowledging_.stop();
    transmitter.acknowledge(std::exchange(acknowledgments_, {}), flooding_destination());
}

bool Interface::send_round() {
    bool has_sent = false;
    for (auto& [address, neighbor] : neighbors) {
        has_sent = neighbor.send_next() || has_sent;
    }
    return transmitter.send(flooding, flooding_destination()) || has_sent;
}

/// Section 12.4.1.2.
std::optional<Address> Interface::transit() const {
    const auto dr = neighbors.find(elected_.dr);
    const bool is_transit =
        state_ == InterfaceState::dr
            ? std::ranges::any_of(neighbors | std::views::values, &Neighbor::is_adjacent)
            : dr != neighbors.end() && dr->second.is_adjacent();
    return is_transit ? std::optional(elected_.dr) : std::nullopt;
}

std::optional<Role> Interface::role() const {
    if (state_ == InterfaceState::down) {
        return std::nullopt;
    }
    return Role{settings().area, state_, transit()};
}

View::Port Interface::port() const {
    View::Port port{link.id, link.name(), settings().area, settings().cost, own_.address};
    for (const InterfaceAddress own : link.entry.addresses) {
        if (std::ranges::count(port.subnets, own.subnet()) == 0) {
            port.subnets.push_back(own.subnet());
        }
    }
    port.transit = transit();
    if (is_point_to_point() && !neighbors.empty()) {
        if (const Neighbor& peer = neighbors.begin()->second; peer.is_adjacent()) {
            port.peer = {peer.id, peer.address};
        }
    }
    return port;
}

InterfaceStatus Interface::status() const {
    return {.name = link.name(),
            .area = settings().area,
            .state = state_,
            .network = network_of(link),
            .address = link.address(),
            .cost = settings().cost,
            .priority = settings().priority,
            .dr = unless_zero(elected_.dr),
            .backup = unless_zero(elected_.backup),
            .hello_interval = settings().hello_interval,
            .dead_interval = settings().dead_interval,
            .authenticated = !settings().keys.empty(),
            .neighbors = neighbors.size(),
            .adjacencies = static_cast<std::size_t>(
                std::ranges::count_if(neighbors | std::views::values, &Neighbor::is_full))};
}

}  // namespace ramify::control::ospf
