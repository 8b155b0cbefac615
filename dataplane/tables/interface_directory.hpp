#pragma once

#include <map>
#include <memory>
#include <mutex>
#include <ranges>

#include "dataplane/tables/interface_state.hpp"

namespace ramify {

/// The interfaces by name, for threads that are no workers and must not wait for a batch to end.
class InterfaceDirectory {
public:
    using Shared = std::shared_ptr<const InterfaceState>;

    /// Null if there is none.
    Shared find(std::string_view name) const {
        const std::scoped_lock lock(mutex_);
        const auto found = states_.find(name);
        return found != states_.end() ? found->second : nullptr;
    }

    std::vector<Shared> all() const {
        const std::scoped_lock lock(mutex_);
        const auto states = states_ | std::views::values;
        return {states.begin(), states.end()};
    }

    std::size_t size() const {
        const std::scoped_lock lock(mutex_);
        return states_.size();
    }

    void put(const Shared& state) {
        const std::scoped_lock lock(mutex_);
        states_.insert_or_assign(std::string(state->name.view()), state);
    }

    void erase(const std::string& name) {
        const std::scoped_lock lock(mutex_);
        states_.erase(name);
    }

private:
    mutable std::mutex mutex_;
    std::map<std::string, Shared, std::less<>> states_;
};

}  // namespace ramify
