#pragma once

#include <cstddef>
#include <span>
#include <type_traits>

#include "drivers/cpus.hpp"

namespace ramify {

/// How an array will be used, which decides the pages behind it.
enum class Access : bool {
    sparse,  ///< Sized for a limit and mostly untouched. It costs only the pages that are written.
    random,  ///< Read all over by workers. Hugepages, or transparent ones, spare the TLB.
};

/// Zeroed memory that starts on a cache line. Throws if there is none.
class Pages {
public:
    Pages(std::size_t bytes, Access access, NumaNode node);
    Pages(const Pages&) = delete;
    Pages& operator=(const Pages&) = delete;
    ~Pages();

    void* data() const { return data_; }

private:
    void* data_ = nullptr;
    std::size_t mapped_bytes_ = 0;  ///< 0 if it came from DPDK's heap.
};

/// A fixed array whose elements start as zero bytes, without being touched.
template <class T>
    requires std::is_trivially_destructible_v<T>
class PageArray {
public:
    PageArray(std::size_t size, Access access, NumaNode node = any_node)
        : pages_(size * sizeof(T), access, node), items_(static_cast<T*>(pages_.data()), size) {}

    T& operator[](std::size_t index) { return items_[index]; }
    const T& operator[](std::size_t index) const { return items_[index]; }
    std::size_t size() const { return items_.size(); }

private:
    Pages pages_;
    std::span<T> items_;
};

}  // namespace ramify
