#include "controlplane/sim/parallel.hpp"

#include <tbb/info.h>
#include <tbb/parallel_for.h>
#include <tbb/task_arena.h>

namespace ramify::sim {

void in_parallel(std::size_t count, std::size_t threads,
                 const std::function<void(std::size_t)>& task) {
    const std::size_t cpus = tbb::info::default_concurrency();
    tbb::task_arena arena(threads == 0 ? cpus : std::min(threads, cpus));
    arena.execute([&] { tbb::parallel_for(std::size_t{0}, count, task); });
}

}  // namespace ramify::sim
