#include "controlplane/central/feeds.hpp"

#include <ranges>

namespace ramify::control::central {

Feeds::Feeds(Context& context)
    : borders(context),
      context_(context),
      feeds_(context.settings.routers.size()),
      flushing_(context.scheduler,
                [this] {
                    for (const RouterIndex router : std::exchange(awake_, {})) {
                        flush(router);
                    }
                }),
      refreshing_(context.scheduler, [this] { refresh(); }) {}

void Feeds::start() {
    has_started_ = true;
    for (RouterIndex router = 0; router < feeds_.size(); ++router) {
        wake(router);
    }
    if (!feeds_.empty()) {
        refreshing_.start(context_.settings.refresh_interval / feeds_.size());
    }
}

void Feeds::connected(RouterIndex router) {
    disconnected(router);
    feeds_[router].is_connected = true;
    restate(router);
}

void Feeds::disconnected(RouterIndex router) {
    Feed& feed = feeds_[router];
    release(feed.for_this_batch);
    release(feed.for_later);
    feed = {std::move(feed.routes), std::move(feed.tunnels)};
}

void Feeds::written(RouterIndex router,
                    const std::vector<std::pair<std::size_t, Error>>& refusals) {
    Feed& feed = feeds_[router];
    const auto operations = std::exchange(feed.on_its_way, {}).value_or(std::vector<Operation>());
    for (const auto& [place, error] : refusals) {
        if (place < operations.size() &&
            (operations[place] == Operation::put || error.code != ErrorCode::not_found)) {
            feed.refusal = fmt::format("refused {}", error.message);
            context_.journal.complain("write_refused",
                                      fmt::format("{} {}", context_.name_of(router), feed.refusal));
        }
    }
    release(feed.for_this_batch);
    wake(router);
}

void Feeds::note(RouterIndex router, const auto& key, auto Feed::* changed) {
    if (feeds_[router].is_connected) {
        (feeds_[router].*changed).insert(key);
        wake(router);
    }
}

void Feeds::put(RouterIndex router, Mroute route) {
    const MrouteKey key = route.key;
    if (is_for_control(router, key)) {
        borders.set(router, std::move(route), true);
        return;
    }
    feeds_[router].routes.insert_or_assign(key, std::move(route));
    note(router, key, &Feed::changed_routes);
}

void Feeds::erase(RouterIndex router, const MrouteKey& key) {
    if (is_for_control(router, key)) {
        borders.set(router, Mroute{.key = key, .input = std::string(border::outside)}, false);
    } else if (feeds_[router].routes.erase(key) != 0) {
        note(router, key, &Feed::changed_routes);
    }
}

void Feeds::repeat(RouterIndex router, const MrouteKey& key) {
    if (feeds_[router].routes.contains(key) && !feeds_[router].on_its_way) {
        note(router, key, &Feed::changed_routes);
    }
}

void Feeds::put(RouterIndex router, const Interface& tunnel) {
    feeds_[router].tunnels.insert_or_assign(tunnel.name, tunnel);
    note(router, tunnel.name, &Feed::changed_tunnels);
}

void Feeds::erase_tunnel(RouterIndex router, const std::string& name) {
    if (feeds_[router].tunnels.erase(name) != 0) {
        note(router, name, &Feed::changed_tunnels);
    }
}

void Feeds::restate(RouterIndex router) {
    Feed& feed = feeds_[router];
    if (!feed.is_connected) {
        return;
    }
    feed.must_mark = feed.must_sweep = true;
    feed.refusal.clear();
    for (const MrouteKey& key : feed.routes | std::views::keys) {
        feed.changed_routes.insert(feed.changed_routes.end(), key);
    }
    for (const std::string& name : feed.tunnels | std::views::keys) {
        feed.changed_tunnels.insert(name);
    }
    wake(router);
}

void Feeds::when_written(const std::set<RouterIndex>& routers, std::function<void()> done) {
    Waits own{std::make_shared<Wait>(1, std::move(done))};
    for (const RouterIndex router : routers) {
        if (Feed& feed = feeds_[router]; feed.has_news() || feed.on_its_way) {
            (feed.has_news() ? feed.for_later : feed.for_this_batch).push_back(own.front());
            ++own.front()->routers;
        }
    }
    release(own);
}

void Feeds::wake(RouterIndex router) {
    awake_.insert(router);
    flushing_.start_within({});
}

/// A tunnel comes before the routes that name it, and goes after them.
void Feeds::flush(RouterIndex router) {
    Feed& feed = feeds_[router];
    if (!has_started_ || feed.on_its_way || !feed.has_news()) {
        return;
    }
    Batch batch{.mark = std::exchange(feed.must_mark, false)};
    const auto add = [&](Operation operation, auto entry) {
        const bool has_room = batch.updates.size() < batch_updates;
        if (has_room) {
            batch.updates.push_back({operation, std::move(entry)});
        }
        return has_room;
    };
    std::erase_if(feed.changed_tunnels, [&](const std::string& name) {
        return feed.tunnels.contains(name) && add(Operation::put, feed.tunnels.at(name));
    });
    for (auto key = feed.changed_routes.begin(); key != feed.changed_routes.end();
         key = feed.changed_routes.erase(key)) {
        const auto route = feed.routes.find(*key);
        if (route != feed.routes.end() ? !add(Operation::put, route->second)
                                       : !add(Operation::erase, Mroute{.key = *key})) {
            break;
        }
    }
    if (!feed.must_sweep) {  // Else routes that only the sweep deletes may name them.
        std::erase_if(feed.changed_tunnels, [&](const std::string& name) {
            return add(Operation::erase, Interface{.name = name});
        });
    }
    batch.sweep = batch.updates.size() < batch_updates && std::exchange(feed.must_sweep, false);
    if (!feed.has_news()) {
        feed.for_this_batch = std::exchange(feed.for_later, {});
    }
    std::vector<Operation> operations;
    std::ranges::transform(batch.updates, std::back_inserter(operations), &Update::operation);
    feed.on_its_way = std::move(operations);
    context_.journal.count("batches_written");
    context_.journal.count("updates_written", batch.updates.size());
    context_.platform.write(router, std::move(batch));
}

void Feeds::release(Waits& waits) {
    for (const auto& wait : std::exchange(waits, {})) {
        if (--wait->routers == 0) {
            context_.later(std::move(wait->done));
        }
    }
}

/// The routers take turns, so that the work is spread out.
void Feeds::refresh() {
    restate(next_to_refresh_);
    next_to_refresh_ = (next_to_refresh_ + 1) % feeds_.size();
    refreshing_.start(context_.settings.refresh_interval / feeds_.size());
}

}  // namespace ramify::control::central
