#include "controlplane/igmp/interface.hpp"

#include "controlplane/igmp/counters.hpp"

namespace ramify::control::igmp {
namespace {

/// The group that a message may be addressed to.
std::optional<Group> subject_of(const Packet& packet) {
    if (const auto* query = std::get_if<Query>(&packet)) {
        return query->group;
    }
    const auto& report = std::get<Report>(packet);
    return report.version < 3 ? std::optional(report.records.front().group) : std::nullopt;
}

}  // namespace

Interface::Interface(Core& core, const Link& link)
    : context_{core, link},
      querier_(context_),
      groups_(context_, querier_),
      host_(context_, querier_) {
    add_configured();
}

bool Interface::is_enabled() const {
    const Link& link = context_.link;
    const bool leads_to_router =
        link.tunnel() != nullptr && (link.settings.protocol == ProtocolKind::dvmrp ||
                                     link.settings.protocol == ProtocolKind::mospf);
    return link.settings.igmp.enabled && !leads_to_router;
}

void Interface::follow_link() {
    const Link& link = context_.link;
    const bool flapped = std::exchange(up_, link.up) != link.up;
    const bool moved = std::exchange(address_, link.address()) != link.address();
    const bool has_new_rules =
        boundaries_ != link.entry.boundaries || group_filter_ != link.entry.group_filter;
    boundaries_ = link.entry.boundaries;
    group_filter_ = link.entry.group_filter;

    running_ = link.up && is_enabled() && !is_shut_down_;
    if (!running_) {
        querier_.stop();
        host_.stop();
    } else if (flapped || moved) {
        querier_.start();
        host_.start();
    } else if (has_new_rules) {
        querier_.ask_all();  // Finds the members of groups that were barred until now.
        host_.review();
    }
    // On a central link, the address is the reporter of static groups.
    if (flapped || has_new_rules || (moved && link.settings.protocol == ProtocolKind::central)) {
        groups_.review();
    }
}

void Interface::receive(const Message& message) {
    if (!running_) {
        Core::count(context_.link, counters::not_running);
        return;
    }
    if (Parsed<Packet> packet = accept(message)) {
        std::visit([&](auto& content) { handle(std::move(content), message); }, *packet);
    } else if (packet.error() == counters::unknown_type) {
        Core::count(context_.link, counters::unknown_type);
    } else {
        context_.refuse(packet.error(), message.envelope.source);
    }
}

/// On a central link, the gateway remembers the members.
void Interface::presume_member(Flow flow) {
    const IgmpSettings& settings = context_.settings();
    if (running_ && !settings.querier && context_.link.settings.protocol != ProtocolKind::central &&
        !context_.core.members.wants_any(context_.link, Prefix(flow.source, 32), flow.group)) {
        groups_.receive(settings.version == 3 ? Record{RecordType::allow, flow.group, {flow.source}}
                                              : Record{RecordType::is_exclude, flow.group},
                        settings.version, {});
    }
}

void Interface::shut_down() {
    is_shut_down_ = true;
    running_ = false;
    host_.shut_down();
    querier_.stop();
    groups_.freeze();
}

Result<> Interface::add_static(Channel channel) {
    TRY(check(channel));
    return groups_.add_static(channel);
}

Result<> Interface::join(Channel channel) {
    TRY(check(channel));
    if (!is_enabled()) {
        return fail(ErrorCode::unsupported,
                    "IGMP does not run here; it needs igmp.enabled, and no DVMRP on a tunnel");
    }
    return host_.join(channel);
}

/// A barred group is kept, as the link's restrictions can change.
void Interface::add_configured() {
    const auto warn = [&](std::string_view key, const Result<>& result) {
        if (!result) {
            context_.core.log(log::Level::warning, "{}: igmp.{}: {}", context_.link.name(), key,
                              result.error().message);
        }
    };
    for (const Channel channel : context_.settings().static_groups) {
        warn("static_groups", check(channel));
        warn("static_groups", groups_.add_static(channel));
    }
    if (is_enabled()) {
        for (const Channel channel : context_.settings().join_groups) {
            warn("join_groups", check(channel));
            warn("join_groups", host_.join(channel));
        }
    }
}

Result<> Interface::check(Channel channel) const {
    if (channel.group.is_link_local()) {
        return invalid("{} is link-local, and is never routed; use a group outside {}",
                       channel.group, link_local_groups);
    }
    if (channel.source && !channel.source->is_routable_source()) {
        return invalid("packets from {} are never routed; name a host's address", *channel.source);
    }
    if (!context_.permits(channel.group)) {
        return invalid(
            "{} is barred by igmp.filter, a boundary or the group filter; allow it there",
            channel.group);
    }
    return {};
}

Parsed<Packet> Interface::accept(const Message& message) const {
    Packet packet = TRY(parse(message.body));
    const Address destination = message.envelope.destination;
    const std::optional<Group> subject = subject_of(packet);
    if (!link_local_groups.contains(destination) && !context_.link.has_address(destination) &&
        !(subject && subject->address() == destination)) {
        return std::unexpected(counters::bad_destination);
    }
    if (context_.settings().require_router_alert && !message.envelope.router_alert) {
        return std::unexpected(counters::no_router_alert);
    }
    return packet;
}

bool Interface::is_neighbor(Address sender) const {
    return sender.is_host() && context_.link.is_on_link(sender);
}

/// The host answers whoever asks: a switch queries from 0.0.0.0 (RFC 4541 section 2.1.1), and a
/// provider often from another subnet. Neither is elected, or trusted to have reached every member.
void Interface::handle(const Query& query, const Message& message) {
    const Address sender = message.envelope.source;
    Core::count(context_.link, counters::queries_received);
    if (is_neighbor(sender)) {
        if (query.version != context_.settings().version && !query.group) {
            context_.refuse(counters::version_mismatch, sender);  // RFC 3376 section 7.3.1.
        }
        querier_.receive(sender, query);
        groups_.receive(query);
    } else if (sender != Address()) {
        context_.refuse(counters::off_link, sender);
    }
    host_.receive(query);
}

/// A host may have no address yet (RFC 3376 section 4.2.13), or only a link-local one.
void Interface::handle(Report report, const Message& message) {
    const Address sender = message.envelope.source;
    const bool is_link_local = sender.is_host() && !sender.is_routable_source();
    if (!is_neighbor(sender) && sender != Address() && !is_link_local) {
        context_.refuse(counters::off_link, sender);
        return;
    }
    Core::count(context_.link, counters::reports_received);
    for (Record& record : report.records) {
        if (record.type == RecordType::unknown) {
            Core::count(context_.link, counters::unknown_type);
        } else {
            groups_.receive(std::move(record), report.version, {sender, message.station});
        }
    }
}

}  // namespace ramify::control::igmp
