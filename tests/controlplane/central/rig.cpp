#include "tests/controlplane/central/rig.hpp"

#include <ranges>

namespace ramify::control::central {
namespace {

std::string lan_name(unsigned lan) {
    return fmt::format("lan{}", lan);
}

std::optional<unsigned> lan_of(const std::string& interface) {
    return interface.starts_with("lan") ? std::optional<unsigned>(std::stoul(interface.substr(3)))
                                        : std::nullopt;
}

void apply(Site::Router& router, const Update& update) {
    router.stale.erase(key_of(update.entry));
    if (const auto* route = std::get_if<Mroute>(&update.entry); route == nullptr) {
        const auto& tunnel = std::get<Interface>(update.entry);
        if (update.operation == Operation::put) {
            router.tunnels[tunnel.name] = std::get<TunnelLink>(tunnel.link);
        } else {
            router.tunnels.erase(tunnel.name);
        }
    } else if (update.operation == Operation::erase) {
        router.changes += router.routes.erase(route->key);
    } else {
        EXPECT_TRUE(validate(update.entry)) << route->key.to_string();
        router.changes += std::exchange(router.routes[route->key], *route) != *route ? 1 : 0;
    }
}

void check_references(const Site::Router& router) {
    for (const Mroute& route : router.routes | std::views::values) {
        for_each_reference(route, [&](const std::string& name) {
            EXPECT_TRUE(lan_of(name) || router.tunnels.contains(name) ||
                        router.stale.contains(route.key))
                << name;
        });
    }
}

}  // namespace

Address host_on(unsigned lan, unsigned host) {
    return Address(0x0a00'0000 + (lan << 8U) + host);
}

Site::Site(Internet& internet, const std::string& domain, std::size_t router_count)
    : routers(router_count), internet_(internet) {
    settings.domain = domain;
    for (std::size_t router = 0; router < router_count; ++router) {
        settings.routers.push_back({fmt::format("r{}", router)});
    }
}

void Site::plug(unsigned lan, std::initializer_list<RouterIndex> ends,
                CentralInterfaceSettings costs) {
    for (const RouterIndex router : ends) {
        routers[router].links[lan] = {
            .entry = {.name = lan_name(lan), .addresses = {{host_on(lan, router + 1), 24}}},
            .settings = costs};
    }
}

void Site::start() {
    gateway.reset();
    session = {};
    gateway = std::make_unique<Gateway>(settings, internet_.scheduler, *this, records, ++term_);
    for (RouterIndex router = 0; router < routers.size(); ++router) {
        if (routers[router].is_alive) {
            connect(router);
        }
    }
    internet_.run();
}

void Site::connect(RouterIndex router) {
    Holdings holdings;
    std::ranges::copy(routers[router].routes | std::views::values,
                      std::back_inserter(holdings.routes));
    for (const auto& [name, link] : routers[router].tunnels) {
        holdings.tunnels.push_back({name, link});
    }
    const auto members = routers[router].members | std::views::values;
    std::ranges::copy(routers[router].links | std::views::values,
                      std::back_inserter(holdings.links));
    gateway->connected(router, std::move(holdings));
    if (!routers[router].has_control) {
        return;
    }
    tell_links(router);
    gateway->set_members(router, {members.begin(), members.end()});
}

void Site::tell_links(RouterIndex router) {
    const auto links = routers[router].links | std::views::values;
    gateway->set_links(router, {links.begin(), links.end()});
}

void Site::set_link(RouterIndex router, unsigned lan, bool up) {
    routers[router].links.at(lan).up = up;
    tell_links(router);
}

void Site::set_alive(RouterIndex router, bool is_alive) {
    routers[router].is_alive = is_alive;
    routers[router].routes.clear();
    routers[router].tunnels.clear();
    if (is_alive) {
        connect(router);
    } else {
        gateway->disconnected(router, "it has crashed");
    }
}

void Site::report(unsigned lan, Group group, SourceFilter filter, unsigned host) {
    const MemberReport member{lan_name(lan), group, std::move(filter), {host_on(lan, host)}};
    for (RouterIndex router = 0; router < routers.size(); ++router) {
        if (routers[router].links.contains(lan)) {
            routers[router].members[{lan, group}] = member;
            if (gateway) {
                gateway->change_member(router, member);
            }
        }
    }
    internet_.run(10ms);
}

Reply Site::ask(Request request) {
    const auto reply = std::make_shared<std::optional<Reply>>();
    gateway->request(std::move(request), [reply](Reply given) { *reply = std::move(given); });
    for (int left = 15'000; left > 0 && !*reply; --left) {
        internet_.run(1ms);
    }
    return reply->value_or(Reply{invalid("the gateway does not answer")});
}

void Site::soon(std::function<void()> task) {
    internet_.after(1ms, [this, term = term_, task = std::move(task)] {
        if (term == term_ && gateway) {
            task();
        }
    });
}

void Site::write(RouterIndex router, Batch batch) {
    soon([this, router, batch = std::move(batch)] {
        Router& plane = routers[router];
        if (!plane.is_alive || plane.hangs) {
            return;
        }
        if (batch.mark) {
            std::ranges::copy(plane.routes | std::views::keys,
                              std::inserter(plane.stale, plane.stale.end()));
            std::ranges::copy(plane.tunnels | std::views::keys,
                              std::inserter(plane.stale, plane.stale.end()));
        }
        std::ranges::for_each(batch.updates, [&](const Update& update) { apply(plane, update); });
        if (batch.sweep) {
            const auto is_stale = [&](const auto& each) {
                return plane.stale.erase(each.first) != 0;
            };
            plane.changes +=
                std::erase_if(plane.routes, is_stale) + std::erase_if(plane.tunnels, is_stale);
        }
        check_references(plane);
        gateway->written(router, {});
    });
}

void Site::send(RouterIndex router, const std::string& interface, Octets packet) {
    soon([this, router, interface, packet = std::move(packet)] {
        internet_.for_each_hearer(*this, router, interface,
                                  [&](Site& site, RouterIndex hearer, const auto& input) {
                                      site.gateway->receive(hearer, input, packet);
                                  });
    });
}

void Site::read_ospf(RouterIndex router) {
    soon([this, router] { gateway->set_ospf(router, routers[router].ospf); });
}

void Site::store(RecordChanges changes, std::function<void(Result<>)> done) {
    EXPECT_LE(changes.size(), 64);
    soon([this, changes = std::move(changes), done = std::move(done)] {
        if (!can_store) {
            done(fail(ErrorCode::unavailable, "the store is away"));
            return;
        }
        for (const auto& [key, value] : changes) {
            records.erase(key);
            if (value) {
                records[key] = *value;
            }
        }
        done({});
    });
}

void Site::attach(std::size_t root) {
    if (auto& old = internet_.roots[attached_to].root) {
        old->closed(session);
    }
    attached_to = std::stoul(settings.roots[root].name);
    session = SessionId{++internet_.last_session};
}

void Site::tell_root(ToRoot message) {
    soon([this, id = session, message = std::move(message)] {
        if (auto& root = internet_.roots[attached_to].root; root && id == session) {
            root->receive(id, message);
        }
    });
}

std::chrono::system_clock::time_point Site::wall_time() const {
    return std::chrono::system_clock::time_point(1000h) +
           internet_.scheduler.now().time_since_epoch();
}

void RootSite::start() {
    root.reset();
    root = std::make_unique<Root>(settings, internet_.scheduler, *this);
}

void RootSite::tell_gateway(SessionId session, ToGateway message) {
    for (Site& site : internet_.sites) {
        site.soon([&site, session, message] {
            if (site.session == session) {
                site.gateway->receive(message);
            }
        });
    }
}

void RootSite::close(SessionId session, Error why) {
    for (Site& site : internet_.sites) {
        if (site.session == session) {
            site.session = {};
            site.soon([&site, why] { site.gateway->detached(why.message); });
        }
    }
}

void RootSite::tell_peer(std::size_t peer, Exchange message) {
    RootSite& other = internet_.roots[std::stoul(settings.peers[peer].name)];
    internet_.after(1ms, [this, &other, message = std::move(message)] {
        if (other.root && !loses_exchanges) {
            EXPECT_TRUE(other.root->receive(message));
        }
    });
}

Site& Internet::add_site(const std::string& domain, std::size_t routers) {
    return sites.emplace_back(*this, domain, routers);
}

void Internet::add_roots(std::size_t count) {
    for (std::size_t index = 0; index < count; ++index) {
        RootSettings settings{std::to_string(index)};
        for (std::size_t step = 1; step < count; ++step) {
            settings.peers.push_back({std::to_string((index + step) % count)});
        }
        roots.emplace_back(*this, settings);
        for (Site& site : sites) {
            site.settings.roots.push_back({std::to_string((site.attached_to + index) % count)});
        }
    }
}

void Internet::start() {
    std::ranges::for_each(roots, &RootSite::start);
    std::ranges::for_each(sites, &Site::start);
}

void Internet::run(Duration time) {
    scheduler.advance_to(scheduler.now() + time);
}

void Internet::after(Duration delay, std::function<void()> task) {
    const auto place = timers_.emplace(timers_.end());
    place
        ->emplace(scheduler,
                  [this, place, task = std::move(task)] {
                      task();
                      timers_.erase(place);
                  })
        .start(delay);
}

void Internet::for_each_hearer(
    const Site& site, RouterIndex router, const std::string& interface,
    const std::function<void(Site&, RouterIndex, const std::string&)>& visit) {
    const std::optional<unsigned> lan = lan_of(interface);
    const auto& tunnels = site.routers[router].tunnels;
    if (lan ? silent.contains(*lan) || site.routers[router].mute_on == lan ||
                  !site.routers[router].links.at(*lan).up
            : !carries_tunnels || !tunnels.contains(interface)) {
        return;
    }
    for (Site& other : sites) {
        for (RouterIndex index = 0; index < other.routers.size(); ++index) {
            const Site::Router& hearer = other.routers[index];
            if (lan && &hearer != &site.routers[router] && hearer.is_alive &&
                hearer.links.contains(*lan) && hearer.links.at(*lan).up) {
                visit(other, index, interface);
            }
            for (const auto& [name, far] : hearer.tunnels) {
                if (!lan && far.local == tunnels.at(interface).remote &&
                    far.remote == tunnels.at(interface).local) {
                    visit(other, index, name);
                }
            }
        }
    }
}

void Internet::arrive(Site& site, RouterIndex router, const std::string& input, Flow flow, int ttl,
                      Copies& copies) {
    const auto& routes = site.routers[router].routes;
    auto found = routes.find(MrouteKey::of(flow));
    found = found != routes.end() ? found : routes.find({{}, {flow.group.address(), 32}});
    const bool is_accepted =
        found != routes.end() &&
        (found->second.accept == Accept::input
             ? found->second.input == input
             : std::ranges::count(found->second.outputs, input, &Output::interface) != 0);
    if (!is_accepted) {
        if (found == routes.end() || found->second.others_miss) {
            site.soon([=, &site] { site.gateway->miss(router, input, flow); });
        }
        return;
    }
    for (const auto& [output, threshold] : found->second.outputs) {
        if (output != input && ttl > std::max<int>(threshold, 1)) {
            if (const auto lan = lan_of(output)) {
                ++copies[*lan];
            }
            for_each_hearer(site, router, output,
                            [&](Site& next, RouterIndex hearer, const auto& name) {
                                arrive(next, hearer, name, flow, ttl - 1, copies);
                            });
        }
    }
}

Internet::Copies Internet::trace(unsigned lan, Group group, unsigned host) {
    Copies copies;
    for (Site& site : sites) {
        for (RouterIndex router = 0; router < site.routers.size(); ++router) {
            if (site.routers[router].is_alive && site.routers[router].links.contains(lan)) {
                arrive(site, router, lan_name(lan), {host_on(lan, host), group}, 32, copies);
            }
        }
    }
    return copies;
}

Internet::Copies Internet::deliver(unsigned lan, Group group, unsigned host) {
    for (int round = 0; round < 4; ++round) {
        trace(lan, group, host);
        run();
    }
    Copies copies = trace(lan, group, host);
    std::erase_if(copies, [](const auto& each) { return each.first < 100; });
    return copies;
}

void Internet::watch(unsigned lan, Group group, Duration time,
                     const std::function<void(Copies)>& visit) {
    for (const Time end = scheduler.now() + time; scheduler.now() < end; run(1ms)) {
        visit(trace(lan, group));
    }
}

}  // namespace ramify::control::central
