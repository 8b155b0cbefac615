#pragma once

#include <map>
#include <set>

#include "common/entries.hpp"
#include "controlplane/host/feed.hpp"
#include "controlplane/host/twin.hpp"

namespace ramify::control::host {

/// Follows the ARP entries of the twins. It has a feed of its own, so that a packet that waits for
/// a neighbour does not wait for a flood of routes as well.
class Neighbors {
public:
    Neighbors(const TwinNames& twins, Kernel& kernel);

    const Feed& feed() const { return feed_; }
    /// Does one slice of work.
    void step(std::vector<Update>& updates);
    /// Whether there is work to do, even if no descriptor is readable.
    bool is_busy() const;

    void want(int index, const NeighborKey& key);
    /// Reads all entries again, as the twins have changed.
    void review() { feed_.doubt(); }
    void restate();

private:
    void restart();
    void take(const netlink::ArpEntry& entry, bool removed);
    void report(const NeighborKey& key, std::vector<Update>& updates);

    const TwinNames& twins_;
    Kernel& kernel_;
    Feed feed_;
    std::map<NeighborKey, MacAddress> known_;
    std::map<NeighborKey, MacAddress> reported_;
    std::set<NeighborKey> changed_;
    bool is_refused_ = false;
};

}  // namespace ramify::control::host
