#pragma once

#include "controlplane/reunite/packet.hpp"

namespace ramify::control::reunite {

/// The shared keys that authenticate TREE messages (section 6.3). There are several while a
/// network changes from one to the next.
class Keys {
public:
    /// Which of them.
    enum class Index : std::uint8_t {};

    Keys() = default;
    explicit Keys(std::vector<std::string> keys) : keys_(std::move(keys)) {}

    /// Gives `tree` its MAC, or takes that away if there is no key.
    void sign(Endpoint root, Tree& tree, Index key = {}) const;
    /// The key that signed `tree`. With no keys, any TREE passes.
    std::optional<Index> verify(Endpoint root, const Tree& tree) const;
    bool empty() const { return keys_.empty(); }

private:
    std::vector<std::string> keys_;
};

}  // namespace ramify::control::reunite
