#pragma once

#include <set>

#include "controlplane/central/context.hpp"

namespace ramify::control::central {

/// Holds the facts that each border router's control plane should have, and brings them there, one
/// batch at a time as Feeds does.
class BorderFeeds {
public:
    /// A fact counts 4, and each output of a route 1. That keeps a batch within 64 KiB.
    static constexpr std::size_t batch_weight = 2048;

    explicit BorderFeeds(Context& context);

    /// Nothing is written before this.
    void start();
    void connected(RouterIndex router);
    void disconnected(RouterIndex router);
    void written(RouterIndex router);

    void set(RouterIndex router, border::Fact fact, bool holds);
    const border::Facts& facts(RouterIndex router) { return feeds_[router].facts; }

private:
    struct Feed {
        border::Facts facts;
        border::Facts changed;  ///< Those that `facts` lacks are to be removed.
        bool is_connected = false;
        bool must_mark = false;
        bool must_sweep = false;
        bool is_busy = false;
    };

    void flush(RouterIndex router, Feed& feed);

    Context& context_;
    std::map<RouterIndex, Feed> feeds_;
    bool has_started_ = false;
    Timer flushing_;
};

}  // namespace ramify::control::central
