#include "metrics/process.hpp"

#include <chrono>
#include <filesystem>
#include <fstream>

#include <sys/resource.h>
#include <unistd.h>

namespace ramify::metrics {
namespace {

double seconds_now() noexcept {
    return std::chrono::duration<double>(std::chrono::system_clock::now().time_since_epoch())
        .count();
}

const double process_start = seconds_now();

std::ptrdiff_t entries_in(const char* folder) {
    std::error_code ignored;
    return std::distance(std::filesystem::directory_iterator(folder, ignored), {});
}

}  // namespace

void describe_process(Page& page, std::string_view program) {
    page.metric("ramify_build_info", "Always 1, with the program and its version.")
        .add(1, {{"program", std::string(program)}, {"version", RAMIFY_VERSION}});
    page.metric("process_start_time_seconds", "When the process started, in Unix time.")
        .add(process_start);

    timespec cpu{};
    ::clock_gettime(CLOCK_PROCESS_CPUTIME_ID, &cpu);
    page.metric("process_cpu_seconds_total", "Processor time, in user and system mode.")
        .add(static_cast<double>(cpu.tv_sec) + (static_cast<double>(cpu.tv_nsec) / 1e9));

    long mapped = 0;
    long resident = 0;
    std::ifstream("/proc/self/statm") >> mapped >> resident;
    const long page_size = ::sysconf(_SC_PAGESIZE);
    page.metric("process_resident_memory_bytes", "Memory in use, apart from reserved hugepages.")
        .add(resident * page_size);
    page.metric("process_virtual_memory_bytes", "Address space that is mapped.")
        .add(mapped * page_size);

    rlimit descriptors{};
    ::getrlimit(RLIMIT_NOFILE, &descriptors);
    // The listing has a descriptor of its own.
    page.metric("process_open_fds", "Open file descriptors.").add(entries_in("/proc/self/fd") - 1);
    page.metric("process_max_fds", "The limit of open file descriptors.").add(descriptors.rlim_cur);
    page.metric("process_threads", "Threads of the process.").add(entries_in("/proc/self/task"));
}

}  // namespace ramify::metrics
