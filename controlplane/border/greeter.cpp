#include "controlplane/border/greeter.hpp"

namespace ramify::control::border {
namespace {

constexpr Counter too_many_borders{"border_limit",
                                   "A static link has more than 32 other border routers."};

bool is_lan(const Link& link) {
    return link.settings.igmp.enabled && link.up && link.tunnel() == nullptr &&
           link.address() != Address();
}

}  // namespace

bool Greeter::takes_hellos(const Link& link) {
    return link.settings.protocol == ProtocolKind::static_rpf && is_lan(link);
}

Greeter::Greeter(Core& core)
    : core_(core),
      greeting_(core.scheduler, [this] { greet_all(); }),
      advertising_(core.scheduler, [this] { advertise(); }) {
    core.links.changed.connect([this](const Link& link) {
        if (takes_hellos(link)) {
            greet(link);
        } else {
            heard_.erase(Region::of(link));
        }
        advertising_.start_within({});
    });
    core.members.rank_changed.connect([this](const Link&) { advertising_.start_within({}); });
}

void Greeter::stand(std::optional<Candidate> self) {
    if (std::exchange(self_, self) != self) {
        greet_all();
    }
}

void Greeter::receive(const Link& link, const Message& message) {
    const auto hello = Hello::parse(message.body);
    if (!hello) {
        core_.refuse(link, hello.error(), message.envelope.source);
        return;
    }
    if (!takes_hellos(link) || !link.is_on_link(message.envelope.source)) {
        return;
    }
    const Region region = Region::of(link);
    const Address id = hello->candidate.id;
    std::map<Address, Heard>& known = heard_[region];
    if (known.size() == most_on_a_link && !known.contains(id)) {
        core_.refuse(link, too_many_borders, message.envelope.source);
        return;
    }
    const auto [place, is_new] =
        known.try_emplace(id, core_.scheduler, [this, region, id] { forget(region, id); });
    Heard& heard = place->second;
    heard.timer.start(hello->hold_time);
    if (std::exchange(heard.priority, hello->candidate.priority) != hello->candidate.priority ||
        is_new) {
        core_.domains.changed();
    }
    if (is_new) {
        greet(link);
    }
}

std::map<Region, std::vector<Candidate>> Greeter::heard() const {
    std::map<Region, std::vector<Candidate>> all;
    for (const auto& [region, routers] : heard_) {
        for (const auto& [id, heard] : routers) {
            all[region].push_back({id, heard.priority});
        }
    }
    return all;
}

void Greeter::greet_all() {
    if (!self_) {
        return;
    }
    for (const Link& link : core_.links.all()) {
        if (takes_hellos(link)) {
            greet(link);
        }
    }
    greeting_.start(core_.config.border.hello_interval);
}

void Greeter::greet(const Link& link) {
    if (self_) {
        const Duration hold_time = core_.config.border.hello_interval * 7 / 2;
        const Hello hello{*self_, std::chrono::ceil<std::chrono::milliseconds>(hold_time)};
        core_.send(link, {link.address(), all_routers}, hello.serialise());
    }
}

/// A bridge knows the querier by its queries, and DVMRP's and OSPF's routers by their own hellos.
void Greeter::advertise() {
    for (const Link& link : core_.links.all()) {
        const ProtocolKind protocol = link.settings.protocol;
        if ((protocol == ProtocolKind::static_rpf || protocol == ProtocolKind::central) &&
            is_lan(link) && (!link.settings.igmp.querier || core_.members.is_outranked(link))) {
            core_.send(link, {link.address(), discovery::all_snoopers},
                       discovery::advertisement(link.settings.igmp));
            advertising_.start_within(discovery::interval);
        }
    }
}

void Greeter::forget(Region link, Address id) {
    heard_.at(link).erase(id);
    if (heard_.at(link).empty()) {
        heard_.erase(link);
    }
    core_.domains.changed();
}

}  // namespace ramify::control::border
