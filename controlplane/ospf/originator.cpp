#include "controlplane/ospf/originator.hpp"

#include "controlplane/ospf/counters.hpp"

namespace ramify::control::ospf {
namespace {

using namespace std::chrono_literals;

/// Group-LSAs may go a tenth of a second ahead of their rate. Those that have had to wait go in
/// batches, which fill packets.
constexpr Duration group_burst = 100ms;
using GroupBatch = std::chrono::duration<std::int64_t, std::centi>;

constexpr Duration refresh_jitter = 5min;
constexpr Duration wrap_poll = 1s;
constexpr Duration room_poll = 10s;
/// An earlier run explains one newer instance, and a partition that heals another.
constexpr std::uint8_t contests_of_a_twin = 3;

/// Hosts and other domains take their time to tell again of members and of routes. Of the rest,
/// OSPF knows at once whether it is still true.
bool is_slow_to_learn(const Lsa& lsa) {
    const auto* external = std::get_if<ExternalLsa>(&lsa.body);
    return lsa.header.key.type == LsaType::router || lsa.header.key.type == LsaType::group ||
           (external != nullptr && external->metric == ls_infinity);
}

/// The wish, and whatever else the earlier instance did to draw multicast to the router.
Wish with_heirloom(Wish wish, const Lsa& earlier) {
    if (auto* router = std::get_if<RouterLsa>(&wish.body)) {
        router->is_as_boundary |= std::get<RouterLsa>(earlier.body).is_as_boundary;
        router->is_wildcard |= std::get<RouterLsa>(earlier.body).is_wildcard;
    } else if (auto* group = std::get_if<GroupLsa>(&wish.body)) {
        std::set<Vertex> vertices(group->vertices.begin(), group->vertices.end());
        for (const Vertex vertex : std::get<GroupLsa>(earlier.body).vertices) {
            if (vertices.size() < most_group_vertices) {
                vertices.insert(vertex);
            }
        }
        group->vertices.assign(vertices.begin(), vertices.end());
    }
    return wish;
}

}  // namespace

Originator::Originator(Context& context, Flooder& flooder)
    : context_(context),
      flooder_(flooder),
      agenda_(context.core.scheduler, [this](Own& due) { act(due); }) {
    flooder.own_received.connect(std::bind_front(&Originator::inherit, this));
    context.database.removing.connect(std::bind_front(&Originator::disown, this));
    context.core.recovery.ended.connect([this] { drop_heirlooms(); });
}

void Originator::wish(Domain& domain, LsaType type, Address id, std::optional<Wish> wish) {
    const LsaKey key{type, id, context_.id};
    if (wish || owns_.contains({domain.area, key})) {
        change(own(domain, key), std::move(wish));
    }
}

void Originator::wish_only(Domain& domain, LsaType type, Wishes wishes) {
    for (auto each = owns_.lower_bound({domain.area, {type}});
         each != owns_.end() && each->second.domain == &domain && each->first.key.type == type;
         ++each) {
        if (!wishes.contains(each->first.key.id)) {
            change(each->second, std::nullopt);
        }
    }
    for (auto& [id, wished] : wishes) {
        wish(domain, type, id, std::move(wished));
    }
}

void Originator::resume(const Domain& domain) {
    for (auto each = owns_.lower_bound({domain.area, {}});
         each != owns_.end() && each->second.domain == &domain; ++each) {
        reconsider(each->second);
    }
}

void Originator::resume() {
    for (Own& each : owns_ | std::views::values) {
        reconsider(each);
    }
}

Originator::Own& Originator::own(Domain& domain, const LsaKey& key) {
    Own& found = owns_[{domain.area, key}];
    found.domain = &domain;
    found.key = key;
    return found;
}

void Originator::change(Own& own, std::optional<Wish> wish) {
    if (own.wish != wish) {
        own.wish = std::move(wish);
        reconsider(own);
    }
}

void Originator::reconsider(Own& own) {
    if (!own.has_turn) {
        agenda_.put(own, std::max(context_.core.now(), own.changeable));
    }
}

void Originator::inherit(const Record& record, const Interface& interface) {
    const bool is_known = owns_.contains({record.domain->area, record.key()});
    Own& heir = own(*record.domain, record.key());
    heir.sequence = record.lsa->header.sequence;
    heir.stale = Time::min();
    if (record.key().type == LsaType::router && ++heir.contested >= contests_of_a_twin) {
        heir.contested = 0;
        interface.refuse(counters::duplicate_router_id, record.key().id);
    }
    const bool is_recovering = context_.core.recovery.is_under_way();
    if (is_recovering && !record.flushed && is_slow_to_learn(*record.lsa)) {
        heir.heirloom = record.lsa;
    }
    if (!is_recovering && !is_known && record.key().type == LsaType::group) {
        // Its members may still be there, and IGMP takes a while to hear of them again.
        agenda_.put(heir, context_.core.now() + context_.core.config.restart_grace);
    } else {
        reconsider(heir);
    }
}

/// What was only inherited goes with its LSA, so that the database's limit holds for it too.
void Originator::disown(const Record& record) {
    const auto found = owns_.find({record.domain->area, record.key()});
    if (found != owns_.end() && !found->second.wish && !found->second.was_originated) {
        owns_.erase(found);
    }
}

void Originator::drop_heirlooms() {
    for (Own& each : owns_ | std::views::values) {
        if (std::exchange(each.heirloom, nullptr)) {
            reconsider(each);
        }
    }
}

void Originator::act(Own& own) {
    const Time now = context_.core.now();
    const bool had_turn = std::exchange(own.has_turn, false);
    Record* held = own.domain->find(own.key);
    const bool is_live = held != nullptr && !held->flushed;
    if (!own.wish && !is_live) {
        owns_.erase({own.domain->area, own.key});
        return;
    }
    if (!own.domain->is_attached || context_.is_restarting || (own.heirloom && !own.wish)) {
        return;
    }
    std::optional<Wish> wish = own.wish;
    if (wish && own.heirloom) {
        wish = with_heirloom(*std::move(wish), *own.heirloom);
        own.heirloom = wish == own.wish ? nullptr : own.heirloom;
    }
    if (wish && is_live && now < own.stale && wish->options == held->lsa->header.options &&
        wish->body == held->lsa->body) {
        agenda_.put(own, own.stale);
        return;
    }
    if (held == nullptr && must_wait_for_room(own)) {
        return;
    }
    if (own.key.type == LsaType::group && !had_turn && must_wait_for_turn(own)) {
        return;
    }

    own.changeable = now + context_.settings().min_ls_interval;
    if (wish) {
        originate(own, *wish, held);
    } else {
        agenda_.put(own, own.changeable);  // It keeps its number and its pace until then.
        flooder_.flush(*held);
    }
}

/// Hosts decide how many groups there are, and neighbours how many summaries.
bool Originator::must_wait_for_room(Own& own) {
    if (own.key.type <= LsaType::network ||
        context_.database.has_room(own.key.type, lsa_header_size, nullptr)) {
        return false;
    }
    if (!std::exchange(has_lacked_room_, true)) {
        context_.core.log(log::Level::warning,
                          "OSPF's database is full, so LSAs of this router wait; raise "
                          "ospf.max_lsas");
    }
    agenda_.put(own, context_.core.now() + room_poll);
    return true;
}

bool Originator::must_wait_for_turn(Own& own) {
    const Time now = context_.core.now();
    const Time turn = std::max(next_turn_, now - group_burst);
    const std::uint32_t rate = context_.settings().group_lsa_rate;
    next_turn_ = turn + ((Duration(1s) + Duration(rate - 1)) / rate);
    own.has_turn = turn > now;
    if (own.has_turn) {
        agenda_.put(own, std::chrono::ceil<GroupBatch>(turn));
    }
    return own.has_turn;
}

void Originator::originate(Own& own, const Wish& wish, Record* held) {
    const Time now = context_.core.now();
    if (held != nullptr) {
        own.sequence = std::max(own.sequence, held->lsa->header.sequence);
    }
    if (own.sequence == max_sequence && held != nullptr) {
        // The last number has to be flushed and acknowledged before the first can follow.
        agenda_.put(own, std::max(own.changeable, now + wrap_poll));
        if (!held->flushed) {
            flooder_.flush(*held);
        }
        return;
    }
    if (own.stale != Time::min() && now >= own.stale) {
        own.contested = 0;
    }
    own.sequence = (own.sequence == max_sequence ? reserved_sequence : own.sequence) + 1;
    own.was_originated = true;
    own.stale = now + ls_refresh_time - context_.core.random_time({}, refresh_jitter);
    agenda_.put(own, own.stale);
    const LsaHeader header{.key = own.key, .options = wish.options, .sequence = own.sequence};
    flooder_.originate(*own.domain, std::make_shared<const Lsa>(Lsa::make(header, wish.body)));
}

}  // namespace ramify::control::ospf
