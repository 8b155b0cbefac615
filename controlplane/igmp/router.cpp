#include "controlplane/igmp/router.hpp"

#include "controlplane/igmp/interface.hpp"

namespace ramify::control::igmp {

Router::Router(Core& core) : core_(core) {
    core.links.changed.connect([this](const Link& link) { follow(link); });
    core.links.removed.connect([this](const Link& link) { interfaces_.erase(link.name()); });
    for (const Link& link : core.links.all()) {
        follow(link);
    }
}

Router::~Router() = default;

void Router::receive(const Link& link, const Message& message) {
    at(link).receive(message);
}

bool Router::is_querier(const Link& link) const {
    // Another listener may hear of a new link first.
    const auto found = interfaces_.find(link.name());
    return found != interfaces_.end() && found->second->querier().is_elected();
}

void Router::ask_all(const Link& link) {
    at(link).ask_all();
}

void Router::presume_members(const Mroute& route) {
    for (const Output& output : route.outputs) {
        if (const auto found = interfaces_.find(output.interface);
            found != interfaces_.end() && route.key.source) {
            found->second->presume_member({*route.key.source, Group(route.key.groups.address())});
        }
    }
}

Result<> Router::add_static(const Link& link, Channel channel) {
    return within(link.name(), at(link).add_static(channel));
}

Result<> Router::remove_static(const Link& link, Channel channel) {
    return within(link.name(), at(link).remove_static(channel));
}

Result<> Router::join(const Link& link, Channel channel) {
    return within(link.name(), at(link).join(channel));
}

Result<> Router::leave(const Link& link, Channel channel) {
    return within(link.name(), at(link).leave(channel));
}

void Router::shut_down() {
    for (const auto& interface : interfaces_ | std::views::values) {
        interface->shut_down();
    }
}

void Router::follow(const Link& link) {
    if (!interfaces_.contains(link.name())) {
        interfaces_.emplace(link.name(), std::make_unique<Interface>(core_, link));
    }
    at(link).follow_link();
}

}  // namespace ramify::control::igmp
