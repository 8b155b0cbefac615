#include "controlplane/ospf/neighbor.hpp"

#include "controlplane/ospf/counters.hpp"
#include "controlplane/ospf/interface.hpp"

namespace ramify::control::ospf {
namespace {

bool exchanges(NeighborState state) {
    return state == NeighborState::exchange || state == NeighborState::loading;
}

}  // namespace

Neighbor::Neighbor(Interface& interface, RouterId its_id, Address its_address)
    : id(its_id),
      address(its_address),
      claims{its_id, its_address},
      interface_(interface),
      inactivity_(interface.context.core.scheduler, [this] { fall_silent(); }),
      helping_(interface.context.core.scheduler, [this] { end_help(); }) {}

/// Section 10.3.
NeighborState Neighbor::state_after(Event event) const {
    using enum NeighborState;
    const auto once_two_way = [&] {
        return interface_.wants_adjacency(*this) ? std::max(state_, ex_start) : two_way;
    };
    switch (event) {
        case Event::hello_received:
            return std::max(state_, init);
        case Event::two_way_received:
            return state_ == init ? once_two_way() : state_;
        case Event::adj_ok:
            return state_ >= two_way ? once_two_way() : state_;
        case Event::negotiation_done:
            return exchange;
        case Event::exchange_done:
            return adjacency_->requests.size() == 0 ? full : loading;
        case Event::loading_done:
            return state_ == loading ? full : state_;
        case Event::seq_number_mismatch:
        case Event::bad_ls_req:
            return ex_start;
        case Event::one_way_received:
            return init;
        case Event::kill_nbr:
            return down;
    }
    return state_;
}

void Neighbor::handle(Event event) {
    const bool restarts = event == Event::seq_number_mismatch || event == Event::bad_ls_req;
    if (restarts) {
        interface_.refuse(counters::exchange_restarted, address);
    } else if (event == Event::hello_received) {
        inactivity_.start(interface_.settings().dead_interval);
    }
    if (const NeighborState next = state_after(event); next != state_ || restarts) {
        enter(next);
    }
}

void Neighbor::enter(NeighborState state) {
    using enum NeighborState;
    Context& context = interface_.context;
    const NeighborState old = std::exchange(state_, state);
    since_ = context.core.now();
    if (state == ex_start) {
        adjacency_ = std::make_unique<Adjacency>(interface_, context.core.random_number());
    } else if (state < ex_start) {
        adjacency_.reset();
    }

    if (exchanges(old) != exchanges(state)) {
        context.database.count_exchanges(exchanges(state) ? 1 : -1);
    }
    if (state == down && std::exchange(is_helped_, false)) {
        --context.helped;
        interface_.schedule(Interface::Event::neighbor_change);
        context.topology_changed();
    } else if (has_restarted_) {
        finish_help();
    }
    if ((old >= two_way) != (state >= two_way)) {
        interface_.schedule(Interface::Event::neighbor_change);
    }
    const bool is_news = old == full || state == full;
    context.core.log(is_news ? log::Level::info : log::Level::debug,
                     "{}: OSPF neighbour {} at {} is {}", interface_.link.name(), id, address,
                     neighbor_state_names.at(std::to_underlying(state)));
    if (is_news) {
        context.topology_changed();
        context.core.adjacency_changed({ProtocolKind::mospf, interface_.link, address, is_full()});
    }
}

void Neighbor::help(Duration grace) {
    Context& context = interface_.context;
    if (!std::exchange(is_helped_, true)) {
        ++context.helped;
        Core::count(interface_.link, counters::helped);
        context.core.log(log::Level::info, "{}: helping OSPF neighbour {} to restart",
                         interface_.link.name(), id);
    }
    has_restarted_ = false;
    why_help_ends_ = "its grace period ran out";
    helping_.start(grace);
}

void Neighbor::finish_help() {
    has_restarted_ = is_helped_;
    if (!exchanges(state_)) {
        cancel_help("it has restarted");
    }
}

void Neighbor::cancel_help(std::string_view reason) {
    if (helping_.remaining() > Duration::zero()) {
        why_help_ends_ = reason;
        helping_.start({});
    }
}

/// While it is helped it stays. Its next run may have an earlier clock, as after any removal.
void Neighbor::fall_silent() {
    cryptographic_sequence = 0;
    if (!is_helped_) {
        interface_.remove(*this);
    }
}

void Neighbor::end_help() {
    Context& context = interface_.context;
    is_helped_ = has_restarted_ = false;
    --context.helped;
    context.core.log(log::Level::info, "{}: no longer helping OSPF neighbour {}: {}",
                     interface_.link.name(), id, why_help_ends_);
    interface_.schedule(Interface::Event::neighbor_change);
    context.topology_changed();
    if (!inactivity_.running()) {
        interface_.remove(*this);
    }
}

void Neighbor::receive(const Description& description) {
    if (description.mtu > interface_.transmitter.mtu() && !interface_.settings().ignore_mtu) {
        interface_.refuse(counters::mtu_mismatch, address);
        return;
    }
    handle(Event::two_way_received);
    if (!adjacency_) {
        Core::count(interface_.link, counters::not_neighbor);
        return;
    }
    switch (adjacency_->exchange.receive(description, id)) {
        case Exchange::Outcome::negotiated:
            handle(Event::negotiation_done);
            break;
        case Exchange::Outcome::done:
            handle(Event::exchange_done);
            break;
        case Exchange::Outcome::mismatch:
            handle(Event::seq_number_mismatch);
            break;
        case Exchange::Outcome::nothing:
            break;
    }
}

/// Section 10.7.
void Neighbor::receive(const LsRequest& request) {
    for (const LsaKey& key : request.keys) {
        Domain* domain = interface_.domain_for(key.type);
        const Record* record = domain != nullptr ? domain->find(key) : nullptr;
        if (record == nullptr) {
            handle(Event::bad_ls_req);
            return;
        }
        adjacency_->deliveries.send(*record);
    }
}

/// Section 13.7.
void Neighbor::receive(const LsAck& ack) {
    for (const LsaHeader& header : ack.headers) {
        adjacency_->deliveries.acknowledge(header);
    }
}

void Neighbor::cancel_request(const LsaKey& key) {
    adjacency_->requests.erase(key);
    if (adjacency_->requests.size() == 0) {
        handle(Event::loading_done);
    }
}

bool Neighbor::send_next() {
    if (!adjacency_) {
        return false;
    }
    const bool described = adjacency_->exchange.send_next(destination());
    const bool requested = adjacency_->requests.send_next(destination());
    return adjacency_->deliveries.send_next(destination()) || described || requested;
}

bool Neighbor::is_multicast() const {
    return floods() ? adjacency_->exchange.is_multicast()
                    : (hello_options & option::multicast) != 0;
}

Address Neighbor::destination() const {
    return interface_.is_point_to_point() ? all_spf_routers : address;
}

NeighborStatus Neighbor::status() const {
    return {.interface = interface_.link.name(),
            .id = id,
            .address = address,
            .state = state_,
            .priority = claims.priority,
            .is_dr = interface_.elected().dr == address,
            .is_backup = interface_.elected().backup == address,
            .is_multicast = is_multicast(),
            .uptime = interface_.now() - since_,
            .expires = inactivity_.remaining(),
            .unacknowledged = adjacency_ ? adjacency_->deliveries.unacknowledged() : 0,
            .requested = adjacency_ ? adjacency_->requests.size() : 0,
            .grace = is_helped_ ? std::optional(helping_.remaining()) : std::nullopt};
}

}  // namespace ramify::control::ospf
