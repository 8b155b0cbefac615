#pragma once

#include <array>
#include <map>

#include "common/address.hpp"

namespace ramify::control {

/// An ordered map by prefix that also finds the longest match. Values never move.
template <class T>
class PrefixMap {
public:
    using Item = std::pair<const Prefix, T>;

    /// The value of `prefix`, made from `args` if it had none.
    template <class... Args>
    T& emplace(Prefix prefix, Args&&... args) {
        const auto [item, is_new] = items_.try_emplace(prefix, std::forward<Args>(args)...);
        of_length_.at(prefix.length()) += is_new ? 1 : 0;
        return item->second;
    }
    void erase(Prefix prefix) { of_length_.at(prefix.length()) -= items_.erase(prefix); }

    T* find(Prefix prefix) {
        const auto item = items_.find(prefix);
        return item != items_.end() ? &item->second : nullptr;
    }
    const T* find(Prefix prefix) const { return const_cast<PrefixMap&>(*this).find(prefix); }

    /// The longest prefix that holds all of `inner` and has a value that `is_fit`, or null.
    const Item* longest_match(Prefix inner, auto&& is_fit) const {
        for (int length = inner.length(); length >= 0; --length) {
            if (of_length_.at(length) != 0) {
                const auto item = items_.find(Prefix(inner.address(), length));
                if (item != items_.end() && is_fit(item->second)) {
                    return &*item;
                }
            }
        }
        return nullptr;
    }
    const Item* longest_match(Address address, auto&& is_fit) const {
        return longest_match(Prefix(address, 32), is_fit);
    }
    const Item* longest_match(Address address) const {
        return longest_match(address, [](const T&) { return true; });
    }

    auto begin() { return items_.begin(); }
    auto end() { return items_.end(); }
    auto begin() const { return items_.begin(); }
    auto end() const { return items_.end(); }
    auto lower_bound(Prefix prefix) const { return items_.lower_bound(prefix); }
    auto upper_bound(Prefix prefix) const { return items_.upper_bound(prefix); }
    std::size_t size() const { return items_.size(); }

private:
    std::map<Prefix, T> items_;
    std::array<std::size_t, 33> of_length_{};
};

}  // namespace ramify::control
