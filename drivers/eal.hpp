#pragma once

#include <cstddef>
#include <filesystem>
#include <optional>
#include <string>
#include <vector>

namespace ramify {

struct EalOptions {
    std::vector<unsigned> control_cpus;
    std::optional<bool> hugepages;  ///< None to use them if `memory_bytes` of them are free.
    std::size_t memory_bytes = 0;
    std::vector<std::string> pci_devices;  ///< With their device arguments.
    std::vector<std::string> extra_args;
    std::filesystem::path runtime_directory;
};

/// DPDK's environment. A process can have one, once, and it must outlive every other DPDK object.
/// It shares no file with other processes, and leaves the calling thread on `control_cpus`.
class Eal {
public:
    explicit Eal(const EalOptions& options);
    Eal(const Eal&) = delete;
    Eal& operator=(const Eal&) = delete;
    ~Eal();

    static bool has_hugepages();
    static std::string version();

private:
    std::vector<std::string> arguments_;  ///< DPDK keeps pointers into them.
};

/// Makes the calling thread known to DPDK while it lives, which gives it a buffer cache.
class EalThread {
public:
    EalThread();
    EalThread(const EalThread&) = delete;
    EalThread& operator=(const EalThread&) = delete;
    ~EalThread();
};

}  // namespace ramify
