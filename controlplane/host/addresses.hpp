#pragma once

#include <deque>
#include <map>
#include <optional>
#include <set>

#include "controlplane/host/feed.hpp"
#include "controlplane/host/twin.hpp"

namespace ramify::control::host {

/// Keeps each twin's addresses and its interface's the same, whichever side they are changed on.
///
/// It passes on changes, not lists, so that a list that is out of date undoes nothing. When it
/// first meets a twin it takes the addresses of both sides, but for those that Ramify put on the
/// twin and the interface no longer has.
class Addresses {
public:
    using List = std::vector<InterfaceAddress>;

    explicit Addresses(Kernel& kernel);

    const Feed& feed() const { return feed_; }
    void set_twins(const std::vector<Twin>& twins);
    /// Does one slice of work. Returns the twins that were changed in Linux, with their new lists.
    std::vector<Twin> step();
    /// Whether there is work to do, even if no descriptor is readable.
    bool is_busy() const { return !to_check_.empty() || feed_.is_in_doubt(); }
    /// Assumes that the data plane never got what it has not confirmed.
    void restate();

private:
    struct State {
        std::string interface;
        List stated;  ///< The data plane's latest.
        std::optional<List>
            applied;                ///< The data plane's, as far as Linux has been made to follow.
        std::deque<List> reported;  ///< Sent to the data plane, and not yet seen there.
        List refused;               ///< By Linux. The interface keeps them.
    };

    Result<std::optional<List>> check(int index, State& state);
    Result<> apply(int index, State& state);

    Kernel& kernel_;
    Feed feed_;
    std::map<int, State> twins_;
    std::set<int> to_check_;
};

}  // namespace ramify::control::host
