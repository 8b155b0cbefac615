#pragma once

#include <set>

#include "controlplane/central/border_feeds.hpp"

namespace ramify::control::central {

/// Holds what each data plane should have, and brings it there. A router has one batch on its way
/// at a time. What changes meanwhile goes in the next, once, so a slow router costs no memory and
/// holds up no other.
class Feeds {
public:
    static constexpr std::size_t batch_updates = 4096;

    explicit Feeds(Context& context);

    /// Nothing is written before this.
    void start();
    void connected(RouterIndex router);
    void disconnected(RouterIndex router);
    void written(RouterIndex router, const std::vector<std::pair<std::size_t, Error>>& refusals);

    /// A border router's (S,G) routes go to its control plane, which joins them with its own.
    void put(RouterIndex router, Mroute route);
    void erase(RouterIndex router, const MrouteKey& key);
    /// Writes a route again, if there is one, that the data plane seems to lack.
    void repeat(RouterIndex router, const MrouteKey& key);
    void put(RouterIndex router, const Interface& tunnel);
    void erase_tunnel(RouterIndex router, const std::string& name);
    /// Marks, writes everything, and sweeps.
    void restate(RouterIndex router);

    /// Calls `done`, never at once, when each router has all changes so far or has been lost.
    void when_written(const std::set<RouterIndex>& routers, std::function<void()> done);

    std::size_t routes(RouterIndex router) const { return feeds_[router].routes.size(); }
    const std::string& last_refusal(RouterIndex router) const { return feeds_[router].refusal; }

    BorderFeeds borders;

private:
    struct Wait {
        std::size_t routers = 0;
        std::function<void()> done;
    };
    using Waits = std::vector<std::shared_ptr<Wait>>;

    struct Feed {
        std::map<MrouteKey, Mroute> routes;
        std::map<std::string, Interface> tunnels;
        std::set<MrouteKey> changed_routes;
        std::set<std::string> changed_tunnels;
        bool is_connected = false;
        bool must_mark = false;
        bool must_sweep = false;
        std::optional<std::vector<Operation>> on_its_way;
        Waits for_this_batch;
        Waits for_later;
        std::string refusal;

        bool has_news() const {
            return must_sweep || !changed_routes.empty() || !changed_tunnels.empty();
        }
    };

    bool is_for_control(RouterIndex router, const MrouteKey& key) const {
        return key.source && context_.settings.routers[router].protocol_border;
    }
    void note(RouterIndex router, const auto& key, auto Feed::* changed);
    void wake(RouterIndex router);
    void flush(RouterIndex router);
    void release(Waits& waits);
    void refresh();

    Context& context_;
    std::vector<Feed> feeds_;
    bool has_started_ = false;
    std::set<RouterIndex> awake_;
    Timer flushing_;
    RouterIndex next_to_refresh_ = 0;
    Timer refreshing_;
};

}  // namespace ramify::control::central
