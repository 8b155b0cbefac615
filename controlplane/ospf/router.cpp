#include "controlplane/ospf/router.hpp"

#include "controlplane/ospf/authentication.hpp"
#include "controlplane/ospf/calculator.hpp"
#include "controlplane/ospf/counters.hpp"
#include "controlplane/ospf/datagram.hpp"
#include "controlplane/ospf/helper.hpp"
#include "controlplane/ospf/restart.hpp"

namespace ramify::control::ospf {

class Router::Parts {
public:
    Parts(Core& core, DomainIndex domain, Router& router);

    Parsed<void> receive(const Link& link, const Ipv4Packet& ip);
    void advertise_group(AreaId area, Group group, std::vector<Vertex> vertices);

    Context context;
    Interfaces interfaces;
    Flooder flooder{context, interfaces};
    Originator originator{context, flooder};
    Advertiser advertiser{context, interfaces, originator};
    Calculator calculator;
    Restart restart{context, interfaces, flooder};
    Helper helper{context, interfaces, flooder};

    /// As they were last signalled.
    std::map<LinkId, Role> roles;
    bool is_area_border = false;

private:
    Parsed<void> receive(Interface& interface, Address source, Bytes payload);
    void dispatch(Interface& interface, Neighbor& neighbor, const Packet::Body& body);

    void follow(const Link& link);
    void settle();
    bool start();
    void attach_areas(const std::vector<View::Port>& ports);
    void announce_role(const Interface& interface, bool even_if_unchanged = false);
    void announce_group(const Domain& domain, const LsaKey& key, const Lsa* lsa) const;

    Core& core_;
    Router& router_;
    Reassembler reassembler_;
    Timer settling_;
    bool has_started_ = false;
    /// Wishes from before the router has an id.
    std::map<std::pair<AreaId, Group>, std::vector<Vertex>> early_groups_;
};

Router::Parts::Parts(Core& core, DomainIndex domain, Router& router)
    : context(core, domain),
      calculator(context, advertiser, router.calculated),
      core_(core),
      router_(router),
      reassembler_(core),
      settling_(core.scheduler, [this] { settle(); }) {
    context.topology_changed.connect([this] { settling_.start_within({}); });
    context.database.changed.connect(std::bind_front(&Parts::announce_group, this));
    restart.ended.connect([this] {
        settle();
        calculator.run();  // Summaries that are still true must be wished before any are flushed.
        originator.resume();
    });
    core.links.changed.connect([this](const Link& link) { follow(link); });
    core.links.removed.connect([this](const Link& link) {
        reassembler_.forget(link);
        interfaces.erase(link.id);
    });
    for (const Link& link : core.links.all()) {
        follow(link);
    }
}

/// RFC 2328 section 8.2.
Parsed<void> Router::Parts::receive(const Link& link, const Ipv4Packet& ip) {
    const auto found = interfaces.find(link.id);
    if (found == interfaces.end() || !found->second.talks() || context.has_shut_down) {
        return std::unexpected(counters::not_running);
    }
    Interface& interface = found->second;
    if (internet_checksum(ip.header) != 0) {
        return std::unexpected(counters::bad_checksum);
    }
    if (core_.links.is_own(ip.source)) {
        return std::unexpected(counters::from_self);
    }
    if (ip.destination == all_d_routers) {
        if (!interface.is_dr_or_backup()) {
            return {};  // A host that had not joined the group would not have seen it.
        }
    } else if (ip.destination != all_spf_routers && !link.has_address(ip.destination)) {
        return std::unexpected(counters::wrong_destination);
    }
    if (!ip.is_fragment()) {
        return receive(interface, ip.source, ip.payload);
    }
    const std::optional<Octets> whole = reassembler_.add(link, ip);
    return whole ? receive(interface, ip.source, *whole) : Parsed<void>();
}

Parsed<void> Router::Parts::receive(Interface& interface, Address source, Bytes payload) {
    const std::uint32_t sequence = TRY(verify(payload, interface.settings().keys));
    const Packet packet = TRY(Packet::parse(payload));
    Core::count(interface.link, counters::received);
    TRY(interface.admit(packet, source));
    if (interface.herald.is_announcing()) {
        if (const auto* ack = std::get_if<LsAck>(&packet.body)) {
            interface.herald.receive(*ack);
        }
        return {};
    }

    Neighbor* neighbor = interface.find(packet.router, source);
    if (neighbor != nullptr && sequence < neighbor->cryptographic_sequence) {
        return std::unexpected(counters::replayed);
    }
    if (const auto* hello = std::get_if<Hello>(&packet.body)) {
        neighbor = TRY(interface.receive(*hello, packet.router, source));
    } else if (neighbor != nullptr && neighbor->id == packet.router) {
        dispatch(interface, *neighbor, packet.body);
    } else {
        Core::count(interface.link, counters::not_neighbor);
        return {};
    }
    neighbor->cryptographic_sequence = sequence;
    return {};
}

void Router::Parts::dispatch(Interface& interface, Neighbor& neighbor, const Packet::Body& body) {
    if (const auto* description = std::get_if<Description>(&body)) {
        neighbor.receive(*description);
    } else if (!neighbor.floods()) {
        Core::count(interface.link, counters::not_neighbor);
    } else if (const auto* request = std::get_if<LsRequest>(&body)) {
        neighbor.receive(*request);
    } else if (const auto* update = std::get_if<LsUpdate>(&body)) {
        flooder.receive(interface, neighbor, *update);
    } else {
        neighbor.receive(std::get<LsAck>(body));
    }
}

void Router::Parts::advertise_group(AreaId area, Group group, std::vector<Vertex> vertices) {
    if (context.id == RouterId()) {
        early_groups_[{area, group}] = std::move(vertices);
        return;
    }
    Domain& domain = context.database.area(area);
    vertices.resize(
        std::min(vertices.size(), most_group_vertices));  // More than a router has links.
    std::optional<Wish> wish;
    if (!vertices.empty()) {
        wish = {domain.options(), GroupLsa{std::move(vertices)}};
    }
    originator.wish(domain, LsaType::group, group.address(), std::move(wish));
}

/// An interface goes down at once, since its link may be about to go. It comes up in `settle`.
void Router::Parts::follow(const Link& link) {
    if (link.settings.domain() == context.domain) {
        Interface& interface = interfaces.try_emplace(link.id, context, link).first->second;
        if (interface.is_outdated()) {
            interface.handle(Interface::Event::interface_down);
            announce_role(interface);
        }
    }
    if (!interfaces.empty() || has_started_) {
        settling_.start_within({});
    }
}

/// Draws the consequences of all that one event did to links, interfaces and neighbours.
void Router::Parts::settle() {
    if (!has_started_ && !start()) {
        return;
    }
    std::vector<View::Port> ports;
    std::set<Prefix> connected;
    for (const Link& link : core_.links.all()) {
        for (const InterfaceAddress own : link.entry.addresses) {
            if (link.up) {
                connected.insert(own.subnet());
            }
        }
        if (const auto found = interfaces.find(link.id);
            found != interfaces.end() && found->second.can_run()) {
            found->second.handle(Interface::Event::interface_up);
            ports.push_back(found->second.port());
        }
    }
    settling_.stop();
    attach_areas(ports);
    advertiser.advertise_links(ports);

    const bool was_area_border = std::exchange(is_area_border, borders_areas(ports));
    calculator.set_links(std::move(ports), std::move(connected));
    for (const auto& [id, interface] : interfaces) {
        announce_role(interface, was_area_border != is_area_border);
    }
}

/// False while there is nothing to make an id of.
bool Router::Parts::start() {
    if (!context.settings().router_id) {
        for (const Link& link : core_.links.all()) {
            context.id.bits = std::max(context.id.bits, link.address().bits());
            for (const InterfaceAddress own : link.entry.addresses) {
                context.id.bits = std::max(context.id.bits, own.address.bits());
            }
        }
    }
    has_started_ = context.id != RouterId();
    if (has_started_) {
        core_.log(log::Level::info, "OSPF's router id is {}", context.id);
        context.ip_identification = core_.random_number();
        restart.begin();
        advertiser.advertise_externals();
        for (auto& [place, vertices] : std::exchange(early_groups_, {})) {
            advertise_group(place.first, place.second, std::move(vertices));
        }
    }
    return has_started_;
}

void Router::Parts::attach_areas(const std::vector<View::Port>& ports) {
    for (auto& [id, area] : context.database.areas) {
        const bool is_attached = std::ranges::count(ports, id, &View::Port::area) != 0;
        if (std::exchange(area.is_attached, is_attached) == is_attached) {
            continue;
        }
        if (is_attached) {
            originator.resume(area);
        } else {
            context.database.clear(area);
        }
    }
}

void Router::Parts::announce_role(const Interface& interface, bool even_if_unchanged) {
    const std::optional<Role> role = interface.role();
    const bool differs = role != router_.role_on(interface.link);
    if (role) {
        roles[interface.link.id] = *role;
    } else {
        roles.erase(interface.link.id);
    }
    if (differs || even_if_unchanged) {
        router_.role_changed(interface.link);
    }
}

void Router::Parts::announce_group(const Domain& domain, const LsaKey& key, const Lsa* lsa) const {
    if (key.type == LsaType::group && domain.area) {
        router_.group_changed(*domain.area, Group(key.id), key.advertiser,
                              lsa != nullptr ? std::span(std::get<GroupLsa>(lsa->body).vertices)
                                             : std::span<const Vertex>());
    }
}

Router::Router(Core& core, DomainIndex domain)
    : parts_(std::make_unique<Parts>(core, domain, *this)) {}

Router::~Router() = default;

void Router::receive(const Link& link, Bytes ip_packet) {
    const auto ip = Ipv4Packet::parse(ip_packet);
    const Parsed<void> taken =
        ip ? parts_->receive(link, *ip) : std::unexpected(counters::malformed);
    if (!taken) {
        parts_->context.core.refuse(link, taken.error(), ip ? ip->source : Address());
    }
}

void Router::shut_down() {
    for (auto& [id, interface] : parts_->interfaces) {
        if (!parts_->restart.is_planned()) {
            interface.say_goodbye();
        } else if (interface.talks()) {
            interface.herald.promise_return();
        }
    }
    parts_->context.has_shut_down = true;
}

DomainIndex Router::domain() const {
    return parts_->context.domain;
}

std::optional<RouterId> Router::id() const {
    const RouterId id = parts_->context.id;
    return id != RouterId() ? std::optional(id) : std::nullopt;
}

std::optional<Role> Router::role_on(const Link& link) const {
    const auto found = parts_->roles.find(link.id);
    return found != parts_->roles.end() ? std::optional(found->second) : std::nullopt;
}

bool Router::is_area_border() const {
    return parts_->is_area_border;
}

void Router::advertise_group(AreaId area, Group group, std::vector<Vertex> vertices) {
    parts_->advertise_group(area, group, std::move(vertices));
}

void Router::advertise_externals(std::vector<OspfExternal> externals) {
    parts_->advertiser.imported = std::move(externals);
    if (id()) {
        parts_->advertiser.advertise_externals();
        parts_->context.topology_changed();
    }
}

void Router::set_wildcard(bool is_wildcard) {
    parts_->advertiser.is_wildcard = is_wildcard;
    parts_->context.topology_changed();
}

std::vector<InterfaceStatus> Router::interfaces() const {
    std::vector<InterfaceStatus> all;
    all.reserve(parts_->interfaces.size());
    for (const auto& [id, interface] : parts_->interfaces) {
        all.push_back(interface.status());
    }
    std::ranges::sort(all, {}, &InterfaceStatus::name);
    return all;
}

std::vector<NeighborStatus> Router::neighbors() const {
    std::vector<NeighborStatus> all;
    for (const auto& [id, interface] : parts_->interfaces) {
        for (const auto& [address, neighbor] : interface.neighbors) {
            all.push_back(neighbor.status());
        }
    }
    std::ranges::sort(
        all, {}, [](const NeighborStatus& one) { return std::tie(one.interface, one.address); });
    return all;
}

RestartStatus Router::restart() const {
    return parts_->restart.status();
}

std::vector<LsaStatus> Router::database(std::optional<LsaPlace> after, std::size_t limit) const {
    const Context& context = parts_->context;
    std::vector<LsaStatus> page;
    const auto list = [&](const Domain& domain) {
        auto each = after && after->area == domain.area ? domain.records.upper_bound(after->key)
                                                        : domain.records.begin();
        for (; each != domain.records.end() && page.size() < limit; ++each) {
            page.push_back({domain.area, each->second.lsa, each->second.age(context.core.now())});
        }
    };
    for (const auto& [id, area] : context.database.areas) {
        if (!after || (after->area && id >= *after->area)) {
            list(area);
        }
    }
    list(context.database.externals);
    return page;
}

std::size_t Router::database_size() const {
    return parts_->context.database.size();
}

std::shared_ptr<const View> Router::view() const {
    return parts_->calculator.view();
}

}  // namespace ramify::control::ospf
