#pragma once

#include <algorithm>
#include <bit>
#include <deque>
#include <map>
#include <vector>

#include <sanitizer/asan_interface.h>

#include "drivers/memory.hpp"

namespace ramify {

/// Blocks of whole cache lines, packed into the pages that suit random reads. The heap would put a
/// million of them on small pages, each behind a header. A freed block serves its own size again.
class LinePool {
public:
    static constexpr std::size_t line = 64;

    LinePool() = default;
    LinePool(const LinePool&) = delete;
    LinePool& operator=(const LinePool&) = delete;

    ~LinePool() {
        for (const auto& [size, blocks] : free_) {
            for (void* block : blocks) {
                ASAN_UNPOISON_MEMORY_REGION(block, size);
            }
        }
    }

    /// At most 1 MiB.
    void* allocate(std::size_t bytes) {
        const std::size_t size = rounded(bytes);
        if (std::vector<void*>& blocks = free_[size]; !blocks.empty()) {
            void* block = blocks.back();
            blocks.pop_back();
            ASAN_UNPOISON_MEMORY_REGION(block, size);
            return block;
        }
        if (rest_.size() < size) {
            const std::size_t more = (1U << 20) << std::min<std::size_t>(chunks_.size(), 6);
            rest_ = {static_cast<std::byte*>(
                         chunks_.emplace_back(more, Access::random, any_node).data()),
                     more};
        }
        return std::exchange(rest_, rest_.subspan(size)).data();
    }

    void free(void* block, std::size_t bytes) {
        ASAN_POISON_MEMORY_REGION(block, rounded(bytes));
        free_[rounded(bytes)].push_back(block);
    }

private:
    static std::size_t rounded(std::size_t bytes) { return std::bit_ceil(std::max(bytes, line)); }

    std::deque<Pages> chunks_;
    std::span<std::byte> rest_;
    std::map<std::size_t, std::vector<void*>> free_;
};

}  // namespace ramify
