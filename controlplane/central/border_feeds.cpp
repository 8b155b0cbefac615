#include "controlplane/central/border_feeds.hpp"

namespace ramify::control::central {

BorderFeeds::BorderFeeds(Context& context)
    : context_(context), flushing_(context.scheduler, [this] {
          for (auto& [router, feed] : feeds_) {
              flush(router, feed);
          }
      }) {}

void BorderFeeds::start() {
    has_started_ = true;
    flushing_.start_within({});
}

void BorderFeeds::connected(RouterIndex router) {
    Feed& feed = feeds_[router];
    feed.changed = feed.facts;
    feed.is_connected = feed.must_mark = feed.must_sweep = true;
    feed.is_busy = false;
    flushing_.start_within({});
}

void BorderFeeds::disconnected(RouterIndex router) {
    Feed& feed = feeds_[router];
    feed = {std::move(feed.facts)};
}

void BorderFeeds::written(RouterIndex router) {
    feeds_[router].is_busy = false;
    flushing_.start_within({});
}

void BorderFeeds::set(RouterIndex router, border::Fact fact, bool holds) {
    Feed& feed = feeds_[router];
    const border::FactKey key = border::key_of(fact);
    if (border::record(feed.facts, fact, holds) && feed.is_connected) {
        feed.changed.insert_or_assign(key, std::move(fact));
        flushing_.start_within({});
    }
}

void BorderFeeds::flush(RouterIndex router, Feed& feed) {
    if (!has_started_ || feed.is_busy || (feed.changed.empty() && !feed.must_sweep)) {
        return;
    }
    border::FactBatch batch{.mark = std::exchange(feed.must_mark, false)};
    for (std::size_t weight = 0; !feed.changed.empty();) {
        const auto first = feed.changed.begin();
        const auto* route = std::get_if<Mroute>(&first->second);
        weight += 4 + (route != nullptr ? route->outputs.size() : 0);
        if (weight > batch_weight && !batch.changes.empty()) {
            break;
        }
        batch.changes.push_back({std::move(first->second), !feed.facts.contains(first->first)});
        feed.changed.erase(first);
    }
    batch.sweep = feed.changed.empty() && std::exchange(feed.must_sweep, false);
    feed.is_busy = true;
    context_.journal.count("batches_written");
    context_.journal.count("updates_written", batch.changes.size());
    context_.platform.write_border(router, batch);
}

}  // namespace ramify::control::central
