#include "controlplane/host/routes.hpp"

#include <linux/if.h>
#include <linux/rtnetlink.h>

#include "common/log.hpp"

namespace ramify::control::host {
namespace {

constexpr std::size_t routes_per_turn = 2048;

constexpr std::array route_tables{Table::links, Table::rules, Table::nexthops, Table::routes,
                                  Table::addresses};
// Links come first for a second reason. Linux tells of a link or an address before it has removed
// the routes, but a dump of links waits for the lock that it holds meanwhile.
constexpr std::array dumped{Table::links, Table::rules, Table::nexthops, Table::routes};

}  // namespace

Routes::Routes(const TwinNames& twins, Installer& installer, ManualRoutes& manual)
    : twins_(twins), installer_(installer), manual_(manual), feed_(route_tables, dumped) {}

void Routes::step(std::vector<Update>& updates) {
    // One round is finished before the next starts, so that endless overruns still get somewhere.
    if (feed_.is_in_doubt() && feed_.is_caught_up() && (!is_reviewing_ || !has_dumped_)) {
        restart();
    }
    for (const netlink::Message& message : feed_.read()) {
        take(message);
    }
    is_replaying_ = is_replaying_ && !feed_.is_caught_up();
    if (is_replaying_) {
        return;
    }
    for (std::size_t count = 0; count < routes_per_turn && !changed_.empty(); ++count) {
        report(changed_.extract(changed_.begin()).value(), updates);
    }
    for (std::size_t count = 0; count < routes_per_turn && is_reviewing_; ++count) {
        review_next(updates);
    }
}

bool Routes::is_busy() const {
    return feed_.is_in_doubt() || !feed_.is_caught_up() || is_reviewing_ || !changed_.empty();
}

const UnicastRoute* Routes::route_to(Address destination) const {
    for (int length = 32; length >= 0; --length) {
        if (const auto found = reported_.find(Prefix(destination, length));
            found != reported_.end()) {
            return &found->second;
        }
    }
    return nullptr;
}

void Routes::review() {
    is_reviewing_ = true;
    reviewed_.reset();
}

void Routes::restate() {
    reported_.clear();
    is_complete_ = false;
    review();
}

void Routes::restart() {
    feed_.restart();
    fib_ = {};
    changed_.clear();
    link_states_.clear();
    used_links_.clear();
    has_dead_hops_ = false;
    has_dumped_ = true;
    is_replaying_ = true;
    review();
    installer_.review();
    manual_.review();
}

void Routes::take(const netlink::Message& message) {
    std::visit(Overloaded{
                   [&](const netlink::Route& route) { take(route, message); },
                   [&](const netlink::NexthopObject& object) {
                       note_use(object.hop);
                       const std::vector<Prefix> users = fib_.apply(object, message.removed);
                       changed_.insert(users.begin(), users.end());
                   },
                   [&](const netlink::Link& link) { take(link, message); },
                   [&](const netlink::LinkAddress&) {
                       installer_.retry();
                       // A device's first address brings its dead hops back to life.
                       if (message.removed || has_dead_hops_) {
                           feed_.doubt();
                       }
                   },
                   [&](const netlink::Rule& rule) { take(rule); },
                   [](const auto&) {},
               },
               message.body);
}

void Routes::take(const netlink::Route& route, const netlink::Message& message) {
    if (is_replayed(message) && fib_.has_ties(route.prefix)) {
        feed_.doubt();  // "Replace the first of them" is not the same when it is done twice.
    }
    if (!fib_.apply(route, message.removed, message.flags)) {
        return;
    }
    manual_.notice(route, message.removed);
    for (const netlink::Hop& hop : route.hops) {
        note_use(hop);
    }
    if (!is_replaying_) {
        changed_.insert(route.prefix);
        installer_.notice(route);
    }
}

void Routes::take(const netlink::Link& link, const netlink::Message& message) {
    installer_.retry();
    const std::uint32_t state = link.flags & (IFF_UP | IFF_RUNNING | IFF_LOWER_UP);
    const auto known = link_states_.try_emplace(link.index, state).first;
    const bool changed = std::exchange(known->second, state) != state;
    if ((changed || message.removed || is_replayed(message)) && used_links_.contains(link.index)) {
        feed_.doubt();
    }
    if (message.removed) {
        link_states_.erase(known);
    }
}

void Routes::take(const netlink::Rule& rule) {
    constexpr auto standard = std::to_array<netlink::Rule>(
        {{0, RT_TABLE_LOCAL}, {32'766, RT_TABLE_MAIN}, {32'767, RT_TABLE_DEFAULT}});
    if (std::ranges::count(standard, rule) == 0 && !std::exchange(warned_of_rules_, true)) {
        log::warning(
            "Linux has a policy rule of priority {} (see: ip rule), but the data plane forwards by "
            "the main table alone",
            rule.priority);
    }
}

/// Whether it tells of a change that the dump before it may have shown already.
bool Routes::is_replayed(const netlink::Message& message) const {
    return is_replaying_ && (message.flags & NLM_F_MULTI) == 0;
}

void Routes::note_use(const netlink::Hop& hop) {
    used_links_.insert(hop.index);
    has_dead_hops_ = has_dead_hops_ || hop.dead;
}

void Routes::review_next(std::vector<Update>& updates) {
    const auto stated = reviewed_ ? reported_.upper_bound(*reviewed_) : reported_.begin();
    reviewed_ = fib_.next(reviewed_);
    if (stated != reported_.end() && (!reviewed_ || stated->first < *reviewed_)) {
        reviewed_ = stated->first;
    }
    if (reviewed_) {
        report(*reviewed_, updates);
    } else {
        is_reviewing_ = false;
        is_complete_ = true;
    }
}

void Routes::report(Prefix prefix, std::vector<Update>& updates) {
    if (std::optional<UnicastRoute> route = fib_.decide(prefix, twins_)) {
        const auto [stated, is_new] = reported_.try_emplace(prefix);
        if (is_new || stated->second != *route) {
            stated->second = *route;
            updates.push_back({Operation::put, *std::move(route)});
        }
    } else if (auto stated = reported_.extract(prefix)) {
        updates.push_back({Operation::erase, std::move(stated.mapped())});
    }
}

}  // namespace ramify::control::host
