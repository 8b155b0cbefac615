#include "controlplane/mospf/forest.hpp"

#include <oneapi/tbb/parallel_for.h>

namespace ramify::control::mospf {

Forest::Forest(Core& core) : core_(core), stepping_(core.scheduler, [this] { step(); }) {}

void Forest::follow(std::shared_ptr<const ospf::View> view) {
    next_view_ = std::move(view);
    if (!std::exchange(is_busy_, true)) {
        stepping_.start({});
    }
}

std::optional<Forest::Found> Forest::find(Address source) {
    if (!view_) {
        return std::nullopt;
    }
    if (!map_) {
        map_ = std::make_shared<const Map>(view_);
    }
    const std::optional<Source> network = map_->locate(source);
    if (!network) {
        return std::nullopt;
    }
    if (const auto place = places_.find(*network); place != places_.end()) {
        trees_.splice(trees_.begin(), trees_, place->second);
        return Found{*map_, *network, place->second->second};
    }
    return Found{*map_, *network, insert(*network, Tree(*map_, *network))};
}

void Forest::Batch::compute() {
    if (!map) {
        map = std::make_shared<const Map>(view);
    }
    std::set<Source> distinct;
    for (; covered < sources.size() && distinct.size() < room; ++covered) {
        if (const auto network = map->locate(sources[covered])) {
            distinct.insert(*network);
        }
    }
    networks.assign(distinct.begin(), distinct.end());
    trees.resize(networks.size());
    tbb::parallel_for(std::size_t{0}, networks.size(),
                      [this](std::size_t index) { trees[index].emplace(*map, networks[index]); });
}

/// One view's flows are all reviewed before the next is taken, so that churn starves none.
void Forest::step() {
    if (const auto batch = std::exchange(batch_, nullptr)) {
        plant(*batch);
    }
    if (ready_ != 0) {
        for (std::size_t count = 0; count < slice && ready_ != 0; ++count, --ready_) {
            core_.mroutes.refresh({Prefix(unreviewed_.front(), 32)});
            unreviewed_.pop_front();
        }
        offload([] {});
    } else if (!unreviewed_.empty()) {
        start_batch(view_, map_);
    } else if (auto view = std::exchange(next_view_, nullptr)) {
        std::ranges::copy(core_.mroutes.sources(), std::back_inserter(unreviewed_));
        if (unreviewed_.empty()) {
            replace(std::move(view), nullptr);
            is_busy_ = false;
        } else {
            start_batch(std::move(view), nullptr);
        }
    } else {
        is_busy_ = false;
    }
}

void Forest::start_batch(std::shared_ptr<const ospf::View> view, std::shared_ptr<const Map> map) {
    batch_ = std::make_shared<Batch>(std::move(view), std::move(map), unreviewed_,
                                     core_.config.ospf.max_trees);
    offload([batch = batch_] { batch->compute(); });
}

void Forest::plant(Batch& batch) {
    if (batch.map != map_) {
        replace(batch.view, batch.map);
        // Flows that began meanwhile have followed the old map.
        std::ranges::set_difference(core_.mroutes.sources(), batch.sources,
                                    std::back_inserter(unreviewed_));
    }
    for (std::size_t index = 0; index < batch.networks.size(); ++index) {
        if (std::optional<Tree>& tree = batch.trees[index]) {
            insert(batch.networks[index], *std::move(tree));
        }
    }
    ready_ = batch.covered;
}

void Forest::replace(std::shared_ptr<const ospf::View> view, std::shared_ptr<const Map> map) {
    view_ = std::move(view);
    map_ = std::move(map);
    places_.clear();
    trees_.clear();
}

const Tree& Forest::insert(const Source& source, Tree tree) {
    ++computed_;
    if (const auto old = places_.extract(source)) {
        trees_.erase(old.mapped());
    } else if (trees_.size() == core_.config.ospf.max_trees) {
        places_.erase(trees_.back().first);
        trees_.pop_back();
        ++evictions_;
    }
    places_[source] = trees_.emplace(trees_.begin(), source, std::move(tree));
    return trees_.front().second;
}

/// With nothing to do, it still lets the events that wait go first.
void Forest::offload(std::function<void()> work) {
    core_.platform.offload(std::move(work), [this] { stepping_.start({}); });
}

}  // namespace ramify::control::mospf
