#include "dataplane/tables/output_lists.hpp"

#include <algorithm>

namespace ramify {

OutputLists::OutputLists(std::size_t capacity, Rcu& rcu)
    : views_(capacity, Access::sparse), ids_(capacity, rcu), rcu_(rcu) {}

OutputListId OutputLists::acquire(std::vector<StoredOutput> outputs) {
    std::ranges::sort(outputs);
    auto& [list, use] = *lists_.try_emplace(std::move(outputs)).first;
    if (use.routes++ == 0) {
        use.id = ids_.take();
        views_[index_of(use.id)] = list;
    }
    return use.id;
}

void OutputLists::release(OutputListId id) {
    const std::span<const StoredOutput> view = (*this)[id];
    const auto list = lists_.find(List(view.begin(), view.end()));
    if (--list->second.routes == 0) {
        rcu_.retire([kept_for_readers = lists_.extract(list)] {});
        ids_.retire(id);
    }
}

}  // namespace ramify
