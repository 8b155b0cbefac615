#include "dataplane/tables/output_lists.hpp"

#include <algorithm>

namespace ramify {

OutputLists::OutputLists(std::size_t capacity, Rcu& rcu)
    : views_(capacity, Access::sparse),
      stations_(capacity, Access::sparse),
      ids_(capacity, rcu),
      rcu_(rcu) {
    ids_.take();  // With list 0, an Action could be all zeros, which is no route.
}

OutputListId OutputLists::acquire(std::vector<StoredOutput> outputs, MacAddress station,
                                  RouteTraits traits) {
    std::ranges::sort(outputs);
    auto& [list, use] = *lists_.try_emplace({std::move(outputs), station.bytes, traits}).first;
    if (use.routes++ == 0) {
        use.id = ids_.take();
        const std::vector<StoredOutput>& stored = std::get<0>(list);
        views_[index_of(use.id)] = {stored.data(), static_cast<std::uint32_t>(stored.size()),
                                    traits};
        stations_[index_of(use.id)] = station;
    }
    return use.id;
}

void OutputLists::release(OutputListId id) {
    const std::span<const StoredOutput> view = (*this)[id];
    const auto list =
        lists_.find(List(std::vector(view.begin(), view.end()), station(id).bytes, traits(id)));
    if (--list->second.routes == 0) {
        rcu_.retire([kept_for_readers = lists_.extract(list)] {});
        ids_.retire(id);
    }
}

}  // namespace ramify
