#pragma once

#include <list>

#include <boost/unordered/unordered_flat_map.hpp>

#include "controlplane/ospf/lsa_wire.hpp"

namespace ramify::control::ospf {

/// A queue with at most one item for each LSA, which its key finds at once.
template <class T>
class LsaList {
public:
    using Item = std::pair<LsaKey, T>;

    /// One that it has already keeps its place.
    void put(const LsaKey& key, T value) {
        const auto [found, is_new] = index_.try_emplace(key);
        if (is_new) {
            found->second = items_.emplace(items_.end(), key, std::move(value));
        } else {
            found->second->second = std::move(value);
        }
    }

    void erase(LsaKey key) {
        if (const auto found = index_.find(key); found != index_.end()) {
            items_.erase(found->second);
            index_.erase(found);
            if (items_.empty() && index_.bucket_count() > 64) {
                index_ = Index();  // It never shrinks by itself.
            }
        }
    }

    T* find(const LsaKey& key) {
        const auto found = index_.find(key);
        return found != index_.end() ? &found->second->second : nullptr;
    }
    bool contains(const LsaKey& key) const { return index_.contains(key); }

    Item& front() { return items_.front(); }
    void move_front_to_back() { items_.splice(items_.end(), items_, items_.begin()); }

    auto begin() { return items_.begin(); }
    auto end() { return items_.end(); }
    std::size_t size() const { return items_.size(); }
    bool empty() const { return items_.empty(); }

private:
    using Index = boost::unordered_flat_map<LsaKey, typename std::list<Item>::iterator, LsaKeyHash>;

    std::list<Item> items_;
    Index index_;
};

}  // namespace ramify::control::ospf
