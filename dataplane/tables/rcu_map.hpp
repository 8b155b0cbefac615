#pragma once

#include <atomic>
#include <memory>

#include "dataplane/tables/flow_table.hpp"
#include "dataplane/tables/rcu.hpp"

namespace ramify {

/// A chained hash table for one writer and readers that never wait. A value is replaced whole, in
/// one store. `Key::bits()` is what gets hashed.
template <class Key, class Value>
class RcuMap {
public:
    RcuMap(std::size_t expected_size, FlowHasher hash, Rcu& rcu)
        : buckets_(std::bit_ceil(expected_size), Access::sparse), hash_(hash), rcu_(rcu) {}
    RcuMap(const RcuMap&) = delete;
    RcuMap& operator=(const RcuMap&) = delete;

    ~RcuMap() {
        for (std::size_t i = 0; size_ != 0; ++i) {
            for (Node* next = buckets_[i]; next != nullptr; --size_) {
                next = std::unique_ptr<Node>(next)->next;
            }
        }
    }

    const Value* find(const Key& key) const {
        const Node* node = buckets_[bucket_of(key)].load(std::memory_order_acquire);
        while (node != nullptr && node->key != key) {
            node = node->next.load(std::memory_order_acquire);
        }
        return node != nullptr ? &node->value : nullptr;
    }

    /// These two are for the writer.
    void set(const Key& key, const auto&... arguments) {
        Link& link = link_to(key);
        auto node = std::make_unique<Node>(key, arguments...);
        node->next = link != nullptr ? link.load()->next.load() : nullptr;
        ++size_;
        relink(link, node.release());
    }

    void erase(const Key& key) {
        if (Link& link = link_to(key); link != nullptr) {
            relink(link, link.load()->next);
        }
    }

private:
    struct Node;
    using Link = std::atomic<Node*>;

    struct Node {
        explicit Node(const Key& own_key, const auto&... arguments)
            : key(own_key), value(arguments...) {}

        Link next;
        Key key;
        Value value;
    };

    std::size_t bucket_of(const Key& key) const {
        return hash_(key.bits()) & (buckets_.size() - 1);
    }

    /// What points at the key's node, or the end of its chain.
    Link& link_to(const Key& key) {
        Link* link = &buckets_[bucket_of(key)];
        while (*link != nullptr && link->load()->key != key) {
            link = &link->load()->next;
        }
        return *link;
    }

    void relink(Link& link, Node* successor) {
        if (std::unique_ptr<Node> previous{link.exchange(successor)}) {
            --size_;
            rcu_.retire([kept_for_readers = std::move(previous)] {});
        }
    }

    PageArray<Link> buckets_;
    FlowHasher hash_;
    Rcu& rcu_;
    std::size_t size_ = 0;
};

}  // namespace ramify
