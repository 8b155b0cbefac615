#include "drivers/eal.hpp"

#include <algorithm>
#include <cstdio>
#include <fstream>

#include <fmt/format.h>
#include <rte_dev.h>
#include <rte_eal.h>
#include <rte_errno.h>
#include <rte_lcore.h>
#include <rte_log.h>
#include <rte_version.h>

#include "common/error.hpp"
#include "common/log.hpp"
#include "drivers/cpus.hpp"

namespace ramify {
namespace {

namespace fs = std::filesystem;

std::size_t read_number(const fs::path& path) {
    std::size_t number = 0;
    std::ifstream(path) >> number;
    return number;
}

std::size_t free_hugepage_bytes() {
    const auto free_pages = [](const fs::path& size) {
        const fs::path folder = "/sys/kernel/mm/hugepages" / size;
        const std::size_t unused = read_number(folder / "free_hugepages");
        return unused - std::min(unused, read_number(folder / "resv_hugepages"));
    };
    return (free_pages("hugepages-2048kB") << 21U) + (free_pages("hugepages-1048576kB") << 30U);
}

bool mentions(const EalOptions& options, std::initializer_list<std::string_view> flags) {
    return std::ranges::any_of(options.extra_args, [&](const std::string& argument) {
        return std::ranges::any_of(flags, [&](auto flag) { return argument.starts_with(flag); });
    });
}

bool choose_hugepages(const EalOptions& options) {
    if (options.hugepages == false || mentions(options, {"--no-huge"})) {
        return false;
    }
    const std::size_t free = free_hugepage_bytes();
    if (free >= options.memory_bytes) {
        return true;
    }
    const std::string shortage =
        fmt::format("{} MiB of hugepages are free and this router needs {} MiB", free >> 20U,
                    options.memory_bytes >> 20U);
    if (options.hugepages == true) {
        throw StartError("hugepages = true, but {}; raise vm.nr_hugepages", shortage);
    }
    if (free != 0) {
        log::warning("{}, so it runs without; raise vm.nr_hugepages for more speed", shortage);
    }
    return false;
}

std::vector<std::string> make_arguments(const EalOptions& options) {
    std::vector<std::string> arguments{"ramify-dataplane", "--no-telemetry", "--log-level=warning",
                                       fmt::format("--lcores=0@{}", options.control_cpus.front())};
    if (!choose_hugepages(options)) {
        arguments.insert(arguments.end(), {"--no-huge", "--no-shconf"});
        if (!mentions(options, {"-m"})) {
            arguments.push_back(fmt::format("-m{}", options.memory_bytes >> 20U));
        }
    } else if (mentions(options, {"--legacy-mem", "--huge-unlink", "--file-prefix"})) {
        arguments.emplace_back("--no-shconf");
    } else {
        arguments.emplace_back("--in-memory");
    }
    for (const std::string& device : options.pci_devices) {
        arguments.push_back("--allow=" + device);
    }
    if (options.pci_devices.empty() && !mentions(options, {"-a", "--allow", "-b", "--block"})) {
        arguments.emplace_back("--no-pci");
    }
    arguments.insert(arguments.end(), options.extra_args.begin(), options.extra_args.end());
    return arguments;
}

/// Drivers call harmless things errors, so their lines are information. Ramify reports what failed.
ssize_t write_to_log(void* /*cookie*/, const char* text, std::size_t size) {
    const std::string_view line(text, size);
    log::info("dpdk: {}", line.substr(0, line.find_last_not_of('\n') + 1));
    return static_cast<ssize_t>(size);
}

}  // namespace

Eal::Eal(const EalOptions& options) : arguments_(make_arguments(options)) {
    log::write(log::Level::debug, fmt::format("EAL arguments: {}", fmt::join(arguments_, " ")));
    std::vector<char*> pointers;
    pointers.reserve(arguments_.size() + 1);
    for (std::string& argument : arguments_) {
        pointers.push_back(argument.data());
    }
    pointers.push_back(nullptr);
    // NOLINTNEXTLINE(concurrency-mt-unsafe): there is no other thread yet.
    ::setenv("RUNTIME_DIRECTORY", options.runtime_directory.c_str(), 1);
    rte_openlog_stream(fopencookie(nullptr, "w", {.write = write_to_log}));

    // DPDK's own threads inherit this set. rte_eal_init then pins its caller to one CPU.
    run_on(options.control_cpus);
    const int used = rte_eal_init(static_cast<int>(arguments_.size()), pointers.data());
    const int error = rte_errno;
    run_on(options.control_cpus);
    if (used < 0) {
        throw StartError("DPDK did not start: {}; see its messages above. Its arguments were: {}",
                         rte_strerror(error), fmt::join(std::span(arguments_).subspan(1), " "));
    }
    if (static_cast<std::size_t>(used) + 1 < arguments_.size()) {
        throw StartError("eal_args: \"{}\" belongs to no option; remove it", pointers[used + 1]);
    }
    // Without this, touching the registers of a card that has been pulled can end the process.
#pragma GCC diagnostic push
#pragma GCC diagnostic ignored "-Wdeprecated-declarations"  // "Experimental" before DPDK 23.11.
    if (!options.pci_devices.empty() && rte_dev_hotplug_handle_enable() != 0) {
        log::warning("DPDK cannot guard against the removal of a card");
    }
#pragma GCC diagnostic pop
}

Eal::~Eal() {
    rte_eal_cleanup();
}

bool Eal::has_hugepages() {
    return rte_eal_has_hugepages() != 0;
}

std::string Eal::version() {
    return rte_version();
}

EalThread::EalThread() {
    if (rte_thread_register() != 0) {
        log::warning("DPDK has no room for another thread; this worker has no buffer cache");
    }
}

EalThread::~EalThread() {
    rte_thread_unregister();
}

}  // namespace ramify
