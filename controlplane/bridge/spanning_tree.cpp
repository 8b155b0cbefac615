#include "controlplane/bridge/spanning_tree.hpp"

#include <algorithm>
#include <limits>
#include <ranges>

#include "controlplane/bridge/counters.hpp"

namespace ramify::control::bridge {
namespace {

using namespace std::chrono_literals;

constexpr unsigned port_number_mask = 0x0fff;
/// Each hop adds this share of the max age to a message's age: a second, by default.
constexpr int most_hops = 20;

/// A root's word sets timers here, so it is held to what a file may say.
StpTimes within_reason(const StpTimes& times) {
    return {.max_age = std::clamp<Duration>(times.max_age, 500ms, 40s),
            .hello_time = std::clamp<Duration>(times.hello_time, 100ms, 10s),
            .forward_delay = std::clamp<Duration>(times.forward_delay, 300ms, 30s)};
}

/// The way to the root through a segment, and the port that breaks a tie (section 8.6.8).
std::pair<Offer, PortId> way_through(const SpanningTree::Segment& segment) {
    Offer way = segment.designated;
    way.cost = std::min<std::uint64_t>(std::uint64_t{way.cost} + segment.port.settings.cost,
                                       std::numeric_limits<std::uint32_t>::max());
    return {way, segment.id};
}

}  // namespace

SpanningTree::Segment::Segment(SpanningTree& tree, Port& own, PortId number)
    : port(own),
      id(number),
      designated(tree.offer_on(*this)),
      ageing(tree.context_.scheduler, [this, &tree] { tree.expire(*this); }),
      delaying(tree.context_.scheduler, [this, &tree] { tree.advance(*this); }),
      holding(tree.context_.scheduler, [this, &tree] {
          if (owes_config) {
              tree.transmit(*this);
          }
      }) {}

SpanningTree::SpanningTree(Context& context, bool enabled)
    : context_(context),
      enabled_(enabled),
      id_{context.settings.stp.priority, context.mac},
      root_(id_),
      times_(context.settings.stp.times),
      greeting_(context.scheduler, [this] { greet(); }),
      notifying_(context.scheduler, [this] { notify(); }),
      changing_(context.scheduler,
                [this] {
                    has_detected_change_ = false;
                    set_changing(false);
                }),
      listening_(context.scheduler, [this] { transmit_all(); }) {
    if (enabled) {
        greeting_.start({});
    }
}

void SpanningTree::add(Port& port) {
    unsigned number = 1;
    const auto has_number = [&](const auto& each) {
        return (std::to_underlying(each.second.id) & port_number_mask) == number;
    };
    while (std::ranges::any_of(segments_, has_number)) {
        ++number;
    }
    const auto id = static_cast<PortId>(unsigned{port.settings.priority} << 8U | number);
    segments_.try_emplace(port.name, *this, port, id);
}

void SpanningTree::remove(const Port& port) {
    disable(port);
    segments_.erase(port.name);
}

void SpanningTree::enable(const Port& port) {
    Segment& segment = segments_.at(port.name);
    segment.port.is_edge = port.settings.edge;
    if (!enabled_) {
        reset(segment, StpState::forwarding);
        if (!port.is_edge) {
            topology_changed();
        }
        return;
    }
    reset(segment, port.is_edge ? StpState::forwarding : StpState::blocking);
    segment.skipped_delay = port.is_edge;
    choose_state(segment);
    if (port.is_edge) {  // If it is none, it must end soon. The far end may miss the first word.
        transmit(segment);
        segment.owes_config = segment.holding.running();
    }
}

void SpanningTree::resume(const Port& port, bool forwards) {
    if (!enabled_) {
        enable(port);
        return;
    }
    Segment& segment = segments_.at(port.name);
    segment.port.is_edge = port.settings.edge && forwards;
    reset(segment, forwards ? StpState::forwarding : StpState::blocking);
    choose_state(segment);
    if (forwards) {
        listening_.start(times_.hello_time + hold_time());
    }
}

void SpanningTree::disable(const Port& port) {
    reset(segments_.at(port.name), StpState::disabled);
    if (enabled_) {
        reconfigure();
    }
}

void SpanningTree::receive(const Port& port, const Bpdu& bpdu) {
    if (!enabled_ || port.state == StpState::disabled) {
        return;
    }
    Segment& segment = segments_.at(port.name);
    lose_edge(segment);
    std::visit(Overloaded{
                   [&](RapidBpdu) { context_.refuse(port, counters::bpdu_rapid); },
                   [&](const auto& each) { handle(segment, each); },
               },
               bpdu);
}

Role SpanningTree::role(const Port& port) const {
    if (port.state == StpState::disabled) {
        return Role::disabled;
    }
    if (&port == root_port()) {
        return Role::root;
    }
    return is_designated(segment(port)) ? Role::designated : Role::alternate;
}

bool SpanningTree::is_designated(const Segment& segment) const {
    return segment.designated.bridge == id_ && segment.designated.port == segment.id;
}

/// Section 8.6.2.2. Another bridge may repeat its offer from any of its ports.
bool SpanningTree::supersedes(const Offer& offer, const Segment& segment) const {
    Offer known = segment.designated;
    if (offer.bridge != id_) {
        known.port = offer.port;
    }
    return offer <= known;
}

/// The standard's one second, unless hellos come faster than it allows for.
Duration SpanningTree::hold_time() const {
    return std::min<Duration>(1s, times_.hello_time / 2);
}

void SpanningTree::reset(Segment& segment, StpState state) {
    segment.designated = offer_on(segment);
    segment.owes_config = segment.owes_acknowledgment = segment.skipped_delay = false;
    segment.ageing.stop();
    segment.delaying.stop();
    segment.holding.stop();
    set_state(segment, state);
}

/// Section 8.7.1.
void SpanningTree::handle(Segment& segment, const ConfigBpdu& bpdu) {
    const StpTimes times = within_reason(bpdu.times);
    if (bpdu.message_age >= std::min(times.max_age, bpdu.times.max_age)) {
        context_.refuse(segment.port, counters::bpdu_too_old);
        return;
    }
    if (bpdu.offer.bridge == id_ && bpdu.offer.port == segment.id) {
        context_.refuse(segment.port, counters::bpdu_looped);
        return;
    }
    ++segment.port.counters[counters::bpdus_received];
    if (!supersedes(bpdu.offer, segment)) {
        transmit(segment);
        return;
    }
    segment.designated = bpdu.offer;
    segment.born = context_.now() - bpdu.message_age;
    segment.ageing.start(times.max_age - bpdu.message_age);
    reconfigure();
    if (&segment != root_port_) {
        return;
    }
    times_ = times;
    set_changing(bpdu.topology_change);
    if (bpdu.acknowledgment) {
        has_detected_change_ = false;
        notifying_.stop();
    }
    if (segment.port.forwards()) {
        listening_.stop();
    }
    transmit_all();
}

/// Section 8.7.2.
void SpanningTree::handle(Segment& segment, ChangeBpdu /*bpdu*/) {
    ++segment.port.counters[counters::bpdus_received];
    if (is_designated(segment)) {
        ++segment.port.counters[counters::topology_changes];
        signal_change();
        segment.owes_acknowledgment = true;
        transmit(segment);
    }
}

void SpanningTree::lose_edge(Segment& segment) {
    if (!std::exchange(segment.port.is_edge, false)) {
        return;
    }
    context_.refuse(segment.port, counters::edge_lost);
    if (segment.skipped_delay) {
        reset(segment, StpState::blocking);
        choose_state(segment);
    }
}

/// Section 8.7.4.
void SpanningTree::expire(Segment& segment) {
    segment.designated = offer_on(segment);
    reconfigure();
}

/// Sections 8.6.7 and 8.6.11, and what follows from becoming the root or ceasing to be it.
void SpanningTree::reconfigure() {
    const bool was_root = is_root();
    const std::pair before(root_, root_port_);
    choose_root();
    for (Segment& segment : segments_ | std::views::values) {
        if (is_designated(segment) || segment.designated.root != root_ ||
            (&segment != root_port_ && offer_on(segment) <= segment.designated)) {
            segment.designated = offer_on(segment);
            segment.ageing.stop();
        }
    }
    if (before != std::pair(root_, root_port_)) {
        context_.log(log::Level::info, "the root is {}, {}", root_,
                     is_root() ? "this bridge" : "by way of " + root_port_->port.name);
    }
    if (was_root && !is_root()) {
        greeting_.stop();
        changing_.stop();
        if (has_detected_change_) {
            notify();
        }
    } else if (!was_root && is_root()) {
        times_ = context_.settings.stp.times;
        notifying_.stop();
        signal_change();
        greeting_.start({});
    }
    for (Segment& segment : segments_ | std::views::values) {
        choose_state(segment);
    }
}

/// What the bridge hears from its own ports is no way to a root.
void SpanningTree::choose_root() {
    root_port_ = nullptr;
    for (Segment& segment : segments_ | std::views::values) {
        if (segment.designated.bridge != id_ && segment.designated.root < id_ &&
            (root_port_ == nullptr || way_through(segment) < way_through(*root_port_))) {
            root_port_ = &segment;
        }
    }
    root_ = is_root() ? id_ : root_port_->designated.root;
    root_cost_ = is_root() ? 0 : way_through(*root_port_).first.cost;
}

void SpanningTree::choose_state(Segment& segment) {
    const StpState state = segment.port.state;
    if (!is_designated(segment)) {
        segment.owes_config = segment.owes_acknowledgment = false;
    }
    if (role(segment.port) == Role::alternate) {
        segment.delaying.stop();
        set_state(segment, StpState::blocking);
        if (state == StpState::learning || state == StpState::forwarding) {
            note_change(segment);
        }
    } else if (state == StpState::blocking) {
        set_state(segment, StpState::listening);
        segment.delaying.start(times_.forward_delay);
    }
}

/// Section 8.7.5. The standard tells of no change on a bridge that serves no segment, but this one
/// may be a router, and so a station that has just moved.
void SpanningTree::advance(Segment& segment) {
    if (segment.port.state == StpState::listening) {
        set_state(segment, StpState::learning);
        segment.delaying.start(times_.forward_delay);
    } else {
        set_state(segment, StpState::forwarding);
        note_change(segment);
    }
}

void SpanningTree::set_state(Segment& segment, StpState state) {
    if (std::exchange(segment.port.state, state) != state) {
        segment.port.since = context_.now();
        state_changed(segment.port);
    }
}

void SpanningTree::note_change(const Segment& segment) {
    ++segment.port.counters[counters::topology_changes];
    signal_change();
    topology_changed();
}

/// Section 8.6.14.
void SpanningTree::signal_change() {
    if (is_root()) {
        changing_.start(times_.max_age + times_.forward_delay);
        set_changing(true);
    } else if (!has_detected_change_) {
        notify();
    }
    has_detected_change_ = true;
}

void SpanningTree::set_changing(bool is_changing) {
    if (std::exchange(is_changing_, is_changing) != is_changing) {
        topology_changed();
    }
}

void SpanningTree::notify() {
    const Port& port = root_port_->port;
    context_.send(port, encode(ChangeBpdu{}, port.mac), counters::bpdus_sent);
    notifying_.start(context_.settings.stp.times.hello_time);
}

void SpanningTree::greet() {
    greeting_.start(times_.hello_time);
    transmit_all();
}

void SpanningTree::transmit_all() {
    for (Segment& segment : segments_ | std::views::values) {
        transmit(segment);
    }
}

/// Section 8.6.1. Only a designated port speaks.
void SpanningTree::transmit(Segment& segment) {
    if (role(segment.port) != Role::designated || listening_.running()) {
        return;
    }
    segment.owes_config = segment.holding.running();
    const Duration age =
        is_root() ? Duration() : context_.now() - root_port_->born + (times_.max_age / most_hops);
    if (segment.owes_config || age >= times_.max_age) {
        return;
    }
    const ConfigBpdu bpdu{.offer = offer_on(segment),
                          .message_age = age,
                          .times = times_,
                          .topology_change = is_changing_,
                          .acknowledgment = std::exchange(segment.owes_acknowledgment, false)};
    context_.send(segment.port, encode(bpdu, segment.port.mac), counters::bpdus_sent);
    segment.holding.start(hold_time());
}

}  // namespace ramify::control::bridge
