#include "drivers/memory.hpp"

#include <rte_malloc.h>
#include <rte_memory.h>
#include <sys/mman.h>

#include "common/error.hpp"
#include "drivers/eal.hpp"

namespace ramify {

Pages::Pages(std::size_t bytes, Access access, NumaNode node) {
    if (access == Access::random && Eal::has_hugepages()) {
        data_ = rte_zmalloc_socket(nullptr, bytes, RTE_CACHE_LINE_SIZE, node);
        if (data_ != nullptr) {
            return;
        }
    }
    data_ = ::mmap(nullptr, bytes, PROT_READ | PROT_WRITE,
                   MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
    if (data_ == MAP_FAILED) {
        throw StartError(
            "cannot reserve {} MiB for a table: {}; lower max_flows or max_mft_entries",
            bytes >> 20U, errno_text());
    }
    mapped_bytes_ = bytes;
    ::madvise(data_, bytes, access == Access::random ? MADV_HUGEPAGE : MADV_NOHUGEPAGE);
}

Pages::~Pages() {
    if (mapped_bytes_ != 0) {
        ::munmap(data_, mapped_bytes_);
    } else {
        rte_free(data_);
    }
}

}  // namespace ramify
