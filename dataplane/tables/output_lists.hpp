#pragma once

#include <algorithm>
#include <span>
#include <tuple>
#include <unordered_map>
#include <vector>

#include <boost/container_hash/hash.hpp>

#include "common/address.hpp"
#include "dataplane/tables/ids.hpp"
#include "dataplane/tables/rcu.hpp"

namespace ramify {

struct StoredOutput {
    InterfaceId interface{};
    std::uint8_t ttl_threshold = 0;

    auto operator<=>(const StoredOutput&) const = default;
    friend std::size_t hash_value(StoredOutput output) {
        return index_of(output.interface) << 8U | output.ttl_threshold;
    }
};

/// For a stored list, which is sorted.
inline bool contains(std::span<const StoredOutput> outputs, InterfaceId interface) {
    return std::ranges::binary_search(outputs, interface, {}, &StoredOutput::interface);
}

/// What a route does besides checking its input and replicating.
struct RouteTraits {
    bool policed = false;
    bool others_miss = false;

    bool operator==(const RouteTraits&) const = default;
    friend std::size_t hash_value(RouteTraits traits) {
        return (traits.policed ? 1 : 0) + (traits.others_miss ? 2 : 0);
    }
};

/// The distinct sets of outputs. Routes with equal outputs share one, which keeps them in the
/// cache and lets a worker replicate those routes' packets together. A list never changes.
///
/// A route's `input_mac` and traits are part of its list, because an Action has no room for them.
class OutputLists {
public:
    OutputLists(std::size_t capacity, Rcu& rcu);

    /// Sorted by interface.
    std::span<const StoredOutput> operator[](OutputListId id) const {
        const View& view = views_[index_of(id)];
        return {view.outputs, view.count};
    }

    RouteTraits traits(OutputListId id) const { return views_[index_of(id)].traits; }
    MacAddress station(OutputListId id) const { return stations_[index_of(id)]; }

    /// For the writer: takes and gives up one reference to a list.
    OutputListId acquire(std::vector<StoredOutput> outputs, MacAddress station, RouteTraits traits);
    void release(OutputListId id);
    std::size_t size() const { return lists_.size(); }

private:
    using List = std::tuple<std::vector<StoredOutput>, decltype(MacAddress::bytes), RouteTraits>;
    /// As small as a span, so the traits cost a worker no cache line.
    struct View {
        const StoredOutput* outputs;
        std::uint32_t count;
        RouteTraits traits;
    };
    struct Use {
        OutputListId id{};
        std::uint32_t routes = 0;
    };

    PageArray<View> views_;
    PageArray<MacAddress> stations_;
    std::unordered_map<List, Use, boost::hash<List>> lists_;
    IdPool<OutputListId> ids_;
    Rcu& rcu_;
};

}  // namespace ramify
