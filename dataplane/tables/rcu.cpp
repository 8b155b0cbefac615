#include "dataplane/tables/rcu.hpp"

#include <thread>

namespace ramify {

Rcu::Reader::Reader(Rcu& rcu, std::size_t worker)
    : state_(rcu.state()), id_(static_cast<unsigned>(worker)) {
    rte_rcu_qsbr_thread_register(state_, id_);
    go_online();
}

Rcu::Reader::~Reader() {
    go_offline();
    rte_rcu_qsbr_thread_unregister(state_, id_);
}

Rcu::Rcu(std::size_t workers)
    : memory_(rte_rcu_qsbr_get_memsize(static_cast<std::uint32_t>(workers)), Access::sparse,
              any_node) {
    rte_rcu_qsbr_init(state(), static_cast<std::uint32_t>(workers));
}

void Rcu::await_readers() const {
    // A running worker answers within a burst. One that shares this CPU needs the CPU to do so.
    constexpr int spins = 500;
    const std::uint64_t token = rte_rcu_qsbr_start(state());
    for (int tries = 0; rte_rcu_qsbr_check(state(), token, false) == 0; ++tries) {
        if (tries < spins) {
            rte_pause();
        } else {
            std::this_thread::sleep_for(std::chrono::microseconds(20));
        }
    }
}

void Rcu::synchronize() {
    await_readers();
    for (auto& cleanup : std::exchange(retired_, {})) {
        cleanup();
    }
}

}  // namespace ramify
