#include "controlplane/ospf/restart.hpp"

namespace ramify::control::ospf {
namespace {

/// It ends at the second review that finds all well, so that its helpers are full by then too.
constexpr Duration restart_review_gap = std::chrono::milliseconds(50);

const RouterLsa* router_lsa_in(Domain& area, RouterId router) {
    const Record* record = area.find({LsaType::router, Address(router.bits), router});
    return record != nullptr && !record->flushed ? &std::get<RouterLsa>(record->lsa->body)
                                                 : nullptr;
}

const NetworkLsa* network_lsa_in(const Domain& area, Address dr, RouterId member) {
    for (auto each = area.records.lower_bound({LsaType::network, dr});
         each != area.records.end() && each->first.type == LsaType::network && each->first.id == dr;
         ++each) {
        const auto& network = std::get<NetworkLsa>(each->second.lsa->body);
        if (!each->second.flushed && std::ranges::count(network.routers, member) != 0) {
            return &network;
        }
    }
    return nullptr;
}

bool has_given_up(Domain& area, RouterId router, RouterLink::Type type, Address id) {
    const RouterLsa* lsa = router_lsa_in(area, router);
    return lsa != nullptr && std::ranges::none_of(lsa->links, [&](const RouterLink& link) {
               return link.type == type && link.id == id;
           });
}

const Neighbor* neighbor_with(const Interface& interface, RouterId id) {
    const auto all = interface.neighbors | std::views::values;
    const auto found = std::ranges::find(all, id, &Neighbor::id);
    return found != all.end() ? &*found : nullptr;
}

bool has_full_neighbor(const Interface& interface) {
    return std::ranges::any_of(interface.neighbors | std::views::values, &Neighbor::is_full);
}

}  // namespace

Restart::Restart(Context& context, Interfaces& interfaces, Flooder& flooder)
    : context_(context),
      interfaces_(interfaces),
      flooder_(flooder),
      reviewing_(context.core.scheduler, [this] { review(); }),
      outlasting_(context.core.scheduler, [this] { outlast_elections(); }) {
    flooder.local_received.connect([this](const Record& record, Interface& interface) {
        if (record.key().advertiser == context_.id && !context_.is_restarting) {
            flush_own(interface, record.key());
        }
    });
    // The helpers there have stopped, but keep their full adjacencies, and route anew.
    context.database.changed.connect([this](const Domain& domain, const LsaKey& key, const Lsa*) {
        missed_change_ = missed_change_ || (is_topology(key.type) && restored_.contains(&domain) &&
                                            key.advertiser != context_.id);
    });
}

void Restart::begin() {
    Core& core = context_.core;
    if (!context_.settings().graceful_restart || !core.recovery.is_under_way()) {
        return;
    }
    core.log(log::Level::info, "OSPF begins a graceful restart");
    core.recovery.hold();
    context_.is_restarting = true;
    state_ = RestartState::restarting;
    since_ = core.now();
    reviewing_.start(restart_review_gap);
}

bool Restart::is_planned() const {
    return context_.settings().graceful_restart && !context_.settings().announce_shutdown;
}

RestartStatus Restart::status() const {
    const Duration left = since_ + context_.settings().grace_period - context_.core.now();
    return {state_, context_.is_restarting ? std::max(left, Duration()) : Duration(), detail_,
            context_.helped};
}

/// Section 2.2.
void Restart::review() {
    if (context_.has_shut_down) {
        return;
    }
    Verdict verdict;
    restored_.clear();
    for (auto& [id, area] : context_.database.areas) {
        Verdict own = judge(area);
        if (own.kind == Verdict::Kind::restored) {
            restored_.insert(&area);
        }
        verdict.add(std::move(own));
    }
    const bool is_restored = verdict.kind == Verdict::Kind::restored;
    if (missed_change_ && !is_restored) {
        verdict.add({Verdict::Kind::changed, "the topology has changed"});
    }
    if (std::exchange(was_restored_, is_restored) && is_restored) {
        end(RestartState::completed, "");
    } else if (verdict.kind == Verdict::Kind::changed) {
        end(RestartState::aborted, std::move(verdict.detail));
    } else if (context_.core.now() >= since_ + context_.settings().grace_period) {
        end(RestartState::aborted, "the grace period ran out");
    } else {
        detail_ = std::move(verdict.detail);
        reviewing_.start(restart_review_gap);
    }
}

Restart::Verdict Restart::judge(Domain& area) const {
    Ends ends;
    for (const auto& [id, interface] : interfaces_) {
        if (&interface.area == &area && interface.talks()) {
            ends.emplace(interface.link.address(), &interface);
        }
    }
    const RouterLsa* earlier = router_lsa_in(area, context_.id);
    if (earlier == nullptr) {
        return judge_unheard(ends);
    }
    Verdict verdict;
    std::map<std::pair<Address, Address>, std::size_t> parallel;
    for (const RouterLink& link : earlier->links) {
        if (link.type == RouterLink::Type::stub) {
            continue;
        }
        if (const auto end = ends.find(link.data); end == ends.end()) {
            verdict.add({Verdict::Kind::changed, fmt::format("its link at {} is down", link.data)});
        } else if (link.type == RouterLink::Type::transit) {
            verdict.add(judge_network(area, *end->second, link.id));
        } else {
            verdict.add(judge_line(area, ends, link, ++parallel[{link.id, link.data}]));
        }
    }
    return verdict;
}

/// With no LSA to say who was there, it waits for whoever is heard, who may never become adjacent.
Restart::Verdict Restart::judge_unheard(const Ends& ends) const {
    Verdict verdict;
    for (const Interface* interface : ends | std::views::values) {
        const std::string& name = interface->link.name();
        if (has_full_neighbor(*interface)) {
            return {Verdict::Kind::changed,
                    fmt::format("its neighbour on {} has no LSA of the earlier run", name)};
        }
        const Duration patience = interface->neighbors.empty()
                                      ? interface->listening_time()
                                      : Duration(interface->settings().dead_interval);
        if (context_.core.now() < since_ + Herald::longest_announcement + patience) {
            verdict.add({Verdict::Kind::pending, fmt::format("waiting for routers on {}", name)});
        }
    }
    return verdict;
}

/// The link is the last of `parallel` that have the same two ends.
Restart::Verdict Restart::judge_line(Domain& area, const Ends& ends, const RouterLink& link,
                                     std::size_t parallel) const {
    const RouterId peer{link.id.bits()};
    if (has_given_up(area, peer, link.type, Address(context_.id.bits))) {
        return {Verdict::Kind::changed, fmt::format("{} no longer advertises the link", peer)};
    }
    const auto [first, last] = ends.equal_range(link.data);
    const Neighbor* laggard = nullptr;
    for (const auto& [address, interface] : std::ranges::subrange(first, last)) {
        const Neighbor* neighbor = neighbor_with(*interface, peer);
        if (neighbor != nullptr && !neighbor->is_full()) {
            laggard = neighbor;
        } else if (neighbor != nullptr && --parallel == 0) {
            return {};
        }
    }
    return await(*first->second, laggard, link.id);
}

Restart::Verdict Restart::judge_network(Domain& area, const Interface& interface,
                                        Address dr) const {
    const std::string& name = interface.link.name();
    const Elected& elected = interface.elected();
    if (interface.is_point_to_point() || (elected.dr != Address() && elected.dr != dr)) {
        return {Verdict::Kind::changed, fmt::format("{} has another designated router", name)};
    }
    const NetworkLsa* network = network_lsa_in(area, dr, context_.id);
    if (network == nullptr && has_full_neighbor(interface)) {
        return {Verdict::Kind::changed, fmt::format("it is no longer advertised on {}", name)};
    }
    Verdict verdict;
    const Address own = interface.link.address();
    if (dr != own) {
        // The earlier LSAs do not say whether it was adjacent to the backup.
        const bool awaits_backup = context_.core.now() < since_ + Herald::longest_announcement +
                                                             interface.settings().dead_interval;
        for (const Address leader : {dr, awaits_backup ? elected.backup : Address()}) {
            const auto found = interface.neighbors.find(leader);
            if (leader != Address() && leader != own) {
                verdict.add(await(interface,
                                  found != interface.neighbors.end() ? &found->second : nullptr,
                                  leader));
            }
        }
        return verdict;
    }
    if (network == nullptr) {
        return {Verdict::Kind::pending, fmt::format("waiting for routers on {}", name)};
    }
    for (const RouterId router : network->routers) {
        if (has_given_up(area, router, RouterLink::Type::transit, dr)) {
            return {Verdict::Kind::changed,
                    fmt::format("{} no longer advertises the link", router)};
        }
        if (router != context_.id) {
            verdict.add(await(interface, neighbor_with(interface, router), Address(router.bits)));
        }
    }
    return verdict;
}

/// If a neighbour has died that had no other, nobody else would ever say so.
Restart::Verdict Restart::await(const Interface& interface, const Neighbor* neighbor,
                                Address name) const {
    if (neighbor != nullptr && neighbor->is_full()) {
        return {};
    }
    const Duration patience = Herald::longest_announcement + interface.settings().dead_interval;
    if (neighbor == nullptr && context_.core.now() >= since_ + patience) {
        return {Verdict::Kind::changed, fmt::format("{} is silent", name)};
    }
    return {Verdict::Kind::pending, fmt::format("waiting for {}", name)};
}

/// Section 2.3.
void Restart::end(RestartState outcome, std::string detail) {
    Core& core = context_.core;
    state_ = outcome;
    detail_ = std::move(detail);
    if (outcome == RestartState::completed) {
        core.log(log::Level::info, "OSPF's graceful restart is complete");
    } else {
        core.log(log::Level::warning, "OSPF's graceful restart is aborted: {}", detail_);
    }
    context_.is_restarting = false;
    ended();
    for (auto& [id, interface] : interfaces_) {
        interface.end_restart();
        for (const LsaKey& key : interface.local.records | std::views::keys) {
            if (key.advertiser == context_.id) {
                flush_own(interface, key);
            }
        }
    }
    core.recovery.release();
    outlast_elections();
}

void Restart::flush_own(Interface& interface, const LsaKey& key) {
    if (Record* record = interface.local.find(key); record != nullptr && !record->flushed) {
        flooder_.flush(*record);
    }
}

/// The members on a LAN are nobody's until it has a designated router again.
void Restart::outlast_elections() {
    Core& core = context_.core;
    const auto waits = [&](const Interface& interface) {
        return interface.state() == InterfaceState::waiting &&
               core.now() <= since_ + Herald::longest_announcement + interface.listening_time();
    };
    if (core.recovery.is_under_way() &&
        std::ranges::any_of(interfaces_ | std::views::values, waits)) {
        core.recovery.begin();
        outlasting_.start(std::max(core.config.restart_grace / 2, restart_review_gap));
    }
}

}  // namespace ramify::control::ospf
