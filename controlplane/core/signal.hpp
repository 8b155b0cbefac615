#pragma once

#include <functional>
#include <vector>

namespace ramify::control {

/// Tells listeners of a change, in the order in which they connected. They stay connected, so
/// they must live for as long as changes happen.
template <class... Args>
class Signal {
public:
    void connect(std::function<void(Args...)> listener) {
        listeners_.push_back(std::move(listener));
    }

    void operator()(Args... args) const {
        for (const auto& listener : listeners_) {
            listener(args...);
        }
    }

private:
    std::vector<std::function<void(Args...)>> listeners_;
};

}  // namespace ramify::control
