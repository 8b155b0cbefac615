// LD_PRELOAD this into ramify-dataplane for faults that nothing outside the process can cause.
#include <csignal>
#include <cstdlib>
#include <fstream>
#include <string>
#include <thread>
#include <utility>
#include <vector>

#include <rte_ethdev.h>
#include <rte_mempool.h>

namespace {

/// Each line that comes through the FIFO takes every free buffer, or gives them back.
void obey(const std::string& fifo) {
    std::vector<void*> taken;
    const auto take_all = [](rte_mempool* pool, void* list) {
        for (void* buffer = nullptr; rte_mempool_get(pool, &buffer) == 0;) {
            static_cast<std::vector<void*>*>(list)->push_back(buffer);
        }
    };
    std::fstream commands(fifo, std::ios::in | std::ios::out);
    for (std::string line; std::getline(commands, line);) {
        if (line == "take") {
            rte_mempool_walk(take_all, &taken);
            continue;
        }
        for (void* buffer : std::exchange(taken, {})) {
            rte_mempool_put(rte_mempool_from_obj(buffer), buffer);
        }
    }
}

[[gnu::constructor]] void start() {
    if (const char* fifo = secure_getenv("RAMIFY_FAULTS")) {
        sigset_t all;
        sigset_t before;
        sigfillset(&all);
        pthread_sigmask(SIG_BLOCK, &all, &before);
        std::thread(obey, std::string(fifo)).detach();
        pthread_sigmask(SIG_SETMASK, &before, nullptr);
    }
}

}  // namespace

// As a virtual function that its host does not trust.
int rte_eth_allmulticast_enable(std::uint16_t /*port_id*/) {
    return -EPERM;
}

int rte_eth_promiscuous_enable(std::uint16_t /*port_id*/) {
    return -EPERM;
}
