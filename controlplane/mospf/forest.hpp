#pragma once

#include <deque>
#include <list>

#include "controlplane/core/core.hpp"
#include "controlplane/mospf/tree.hpp"

namespace ramify::control::mospf {

/// The cache of trees: one for each source network, up to `max_trees` of those last used.
///
/// When the topology changes, the trees of all flows are computed again on other threads. The old
/// map stays in force until they are there, and the flows are then reviewed a slice at a time.
class Forest {
public:
    /// The sources whose flows are reviewed between two turns of the event loop.
    static constexpr std::size_t slice = 64;

    struct Found {
        const Map& map;
        Source source;
        const Tree& tree;
    };

    explicit Forest(Core& core);

    void follow(std::shared_ptr<const ospf::View> view);
    /// Computes the tree if need be. The result holds until the next call, or event.
    std::optional<Found> find(Address source);

    /// Whether some flows may not yet follow the latest view.
    bool is_busy() const { return is_busy_; }
    Usage usage() const { return {trees_.size(), computed_, evictions_}; }

private:
    using Trees = std::list<std::pair<Source, Tree>>;

    /// What other threads work on: the trees of as many of `sources` as the cache holds.
    struct Batch {
        void compute();

        std::shared_ptr<const ospf::View> view;
        std::shared_ptr<const Map> map;  ///< Made by the first batch of a view.
        std::deque<Address> sources;
        std::size_t room = 0;

        std::size_t covered = 0;
        std::vector<Source> networks;
        std::vector<std::optional<Tree>> trees;
    };

    void step();
    void start_batch(std::shared_ptr<const ospf::View> view, std::shared_ptr<const Map> map);
    void plant(Batch& batch);
    void replace(std::shared_ptr<const ospf::View> view, std::shared_ptr<const Map> map);
    const Tree& insert(const Source& source, Tree tree);
    void offload(std::function<void()> work);

    Core& core_;
    std::shared_ptr<const ospf::View> view_;
    std::shared_ptr<const Map> map_;  ///< Null until a flow needs it.
    Trees trees_;                     ///< The last used is first.
    std::map<Source, Trees::iterator> places_;
    std::uint64_t computed_ = 0;
    std::uint64_t evictions_ = 0;

    std::shared_ptr<const ospf::View> next_view_;
    std::shared_ptr<Batch> batch_;
    std::deque<Address> unreviewed_;
    std::size_t ready_ = 0;  ///< How many of those have their trees.
    bool is_busy_ = false;
    Timer stepping_;
};

}  // namespace ramify::control::mospf
