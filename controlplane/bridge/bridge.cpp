#include "controlplane/bridge/bridge.hpp"

#include <ranges>

#include "common/wire.hpp"
#include "controlplane/bridge/counters.hpp"

namespace ramify::control::bridge {

Bridge::Bridge(const ControlConfig& config, Scheduler& scheduler, Platform& platform,
               const std::string& name, MacAddress mac, bool has_stp)
    : context_{config, scheduler, platform, name, mac, config.settings_for(name).bridge},
      tree_(context_, has_stp),
      overflowing_(scheduler, [this] { write_control(); }),
      renewing_(scheduler, [this] { renew(); }) {
    if (context_.settings.snooping.enabled) {
        snooper_.emplace(context_, groups_).changed.connect([this] { write_control(); });
    }
    if (context_.settings.reports.enabled) {
        reports_.emplace(context_, groups_).changed.connect([this] { write_control(); });
    }
    tree_.state_changed.connect([this](const Port& port) { follow(port); });
    tree_.topology_changed.connect([this] { relearn(); });
    groups_.overflowed.connect([this](const BridgeGroup& group) { overflow(group); });
    renew();
}

void Bridge::add_port(const Attachment& attachment) {
    const std::string& name = attachment.entry.name;
    Port made{.name = name,
              .mac = attachment.mac,
              .settings = context_.config.settings_for(name).bridge_port,
              .since = context_.now()};
    Port& port = context_.ports.try_emplace(name, std::move(made)).first->second;
    tree_.add(port);
    if (!attachment.up) {
        write_state(port);
    } else if (attachment.state) {
        tree_.resume(port, attachment.state == PortState::forwarding);
    } else {
        tree_.enable(port);
    }
    if (snooper_ && attachment.is_router && port.settings.router == RouterPort::automatic) {
        snooper_->learn_router(port);
    }
}

void Bridge::remove_port(const Port& port) {
    tree_.remove(port);
    forget(port);
    context_.ports.erase(std::string(port.name));
}

void Bridge::set_link(const Port& port, bool up) {
    if (up && port.state == StpState::disabled) {
        tree_.enable(port);
    } else if (!up && port.state != StpState::disabled) {
        tree_.disable(port);
    }
}

void Bridge::set_statics(Statics statics) {
    statics_ = std::move(statics);
    if (snooper_) {
        const auto routers = statics_.find({});
        snooper_->set_static_routers(routers != statics_.end() ? routers->second
                                                               : std::set<std::string>());
    }
}

void Bridge::receive(const Port& port, Bytes octets) {
    const auto frame = Frame::parse(octets);
    if (!frame) {
        context_.refuse(port, frame.error());
    } else if (frame->destination == bridge_group_address) {
        if (const auto bpdu = parse_bpdu(*frame)) {
            tree_.receive(port, *bpdu);
            write_control();
        } else {
            context_.refuse(port, bpdu.error());
        }
    } else if (!port.forwards()) {
        // It came before the data plane knew that.
    } else if (frame->source.is_multicast()) {
        if (reports_) {
            reports_->receive(port, *frame);
        }
    } else if (snooper_ && frame->type == ethernet::type_ipv4) {
        snooper_->receive(port, *frame);
    }
}

void Bridge::overhear(Bytes ip_packet) {
    if (snooper_) {
        snooper_->overhear(ip_packet);
    }
}

/// The entry is tried again when its member or router is next heard.
void Bridge::refused(const Port& port, const BridgeGroup& group) {
    context_.refuse(port, counters::group_limit);
    if (snooper_ && group.is_all()) {
        snooper_->refused(port);
    }
    groups_.forget(group, port);
    overflow(group);
}

void Bridge::restate() {
    renew();
    if (snooper_) {
        snooper_->restate();
    }
    groups_.restate();
}

void Bridge::withdraw() {
    for (const Port& port : context_.ports | std::views::values) {
        forget(port);
    }
}

/// The root's flag does not tell of a second change, so the bridge floods for as long as it is up.
Flooding Bridge::flooding() const {
    if (!snooper_ && !reports_) {
        return Flooding::not_snooping;
    }
    if (snooper_ && !context_.settings.snooping.querier &&
        snooper_->querier().elected() == nullptr) {
        return Flooding::no_querier;
    }
    if (tree_.is_changing() || (snooper_ && snooper_->is_learning()) ||
        (reports_ && reports_->is_learning())) {
        return Flooding::learning;
    }
    return overflowing_.running() ? Flooding::table_full : Flooding::no;
}

void Bridge::follow(const Port& port) {
    write_state(port);
    const bool is_passing = port.state == StpState::listening || port.state == StpState::learning;
    context_.log(is_passing ? log::Level::debug : log::Level::info, "{} is {}", port.name,
                 stp_state_names.at(std::to_underlying(port.state)));
    if (snooper_ && port.forwards() && port.is_edge) {
        snooper_->welcome(port);
    }
    if (reports_) {
        reports_->announce(port);
    }
}

void Bridge::relearn() {
    if (snooper_) {
        snooper_->relearn();
    }
    if (reports_) {
        reports_->relearn();
    }
    write_control();
}

/// A member that is not known must not starve, so the bridge floods for as long as it would have
/// been kept.
void Bridge::overflow(const BridgeGroup& group) {
    const Duration lifetime = snooper_ && !std::holds_alternative<MacAddress>(group.address)
                                  ? snooper_->querier().timing().membership_interval(1)
                                  : context_.settings.reports.expiry;
    overflowing_.start(std::max(lifetime, overflowing_.remaining()));
    write_control();
}

void Bridge::forget(const Port& port) {
    groups_.forget(port);
    if (snooper_) {
        snooper_->forget(port);
    }
    if (reports_) {
        reports_->forget(port);
    }
}

/// With no spanning tree a port needs no entry, and then goes on working with no control plane.
void Bridge::write_state(const Port& port) const {
    BridgePort entry{port.name};
    if (port.forwards()) {
        entry.state = PortState::forwarding;
    } else if (port.state == StpState::learning) {
        entry.state = PortState::learning;
    }
    context_.platform.write({tree_.is_enabled() ? Operation::put : Operation::erase, entry});
}

/// Shows the data plane that the spanning tree still runs, and undoes what others have written.
void Bridge::renew() {
    written_.reset();
    write_control();
    for (const Port& port : context_.ports | std::views::values) {
        write_state(port);
    }
}

void Bridge::write_control() {
    const Flooding reason = flooding();
    BridgeControl control{
        .bridge = context_.name,
        .snooping = snooper_.has_value(),
        .group_reports = reports_.has_value(),
        .flood_groups = reason != Flooding::no && reason != Flooding::not_snooping};
    if (reports_) {
        control.unknown_groups = UnknownGroups::discard;
    } else if (snooper_) {
        control.unknown_groups = UnknownGroups::routers;
    }
    if (tree_.is_changing()) {
        control.ageing_time = std::chrono::ceil<std::chrono::seconds>(tree_.times().forward_delay);
    }
    // Should this process stay away, the neighbours hear each other before they forget the root.
    control.bpdu_patience = std::chrono::ceil<std::chrono::milliseconds>(tree_.times().max_age / 2);
    if (written_ == control) {
        return;
    }
    if (written_ && written_->flood_groups && !control.flood_groups) {
        context_.log(log::Level::info, "groups now go to members and routers only");
    } else if (written_ && !written_->flood_groups && control.flood_groups) {
        context_.log(log::Level::info, "flooding all groups: {}",
                     flooding_names.at(std::to_underlying(reason)));
    }
    written_ = control;
    if (tree_.is_enabled()) {
        renewing_.start_within(tree_.times().max_age / 8);
    }
    context_.platform.write({Operation::put, std::move(control)});
}

}  // namespace ramify::control::bridge
