#include "machine/survey.hpp"

#include <bit>
#include <map>

#include <fmt/format.h>

#include "common/limits.hpp"
#include "machine/pci.hpp"

namespace ramify::machine {
namespace {

constexpr std::size_t mebibyte = 1U << 20;

sysfs::Path cpu_file(std::string_view name) {
    return sysfs::Path("/sys/devices/system/cpu") / name;
}

sysfs::Path node_folder(unsigned node) {
    return fmt::format("/sys/devices/system/node/node{}", node);
}

std::size_t round_up(std::size_t number, std::size_t step) {
    return (number + step - 1) / step * step;
}

/// The memory that the data plane asks DPDK for, or a little more. The exact sum takes DPDK's
/// headers, which the command does without; a system test compares the two.
struct Appetite {
    explicit Appetite(const Config& config) {
        const DataplaneConfig& settings = config.dataplane;
        std::size_t buffers = (settings.miss_flows * limits::held_for_sure) + limits::held_surplus +
                              limits::held_for_neighbors + limits::mft_receivers + 6144;
        std::size_t room = 2048;
        bool dma = false;
        for (const PortConfig& port : config.ports) {
            buffers += 256 + ring_buffers(port);
            if (port.device.kind == DeviceKind::af_xdp) {  // Each queue may get a pool of its own.
                shared += port.queues.value_or(1) * ring_buffers(port) * (port.mtu ? 3584 : 2560);
            }
            room = std::max(room, round_up(port.mtu.value_or(0) + 26, 1024));
            dma =
                dma || port.device.kind == DeviceKind::pci || port.device.kind == DeviceKind::dpdk;
        }
        const std::size_t buffer = round_up(room + 384, dma ? 4096 : 64) + 32;
        const std::size_t entries = std::size_t{settings.max_flows} + settings.max_mft_entries;
        per_worker = (buffers * buffer) + (entries * 16) + mebibyte;
        shared += (std::bit_ceil(std::size_t{settings.max_flows}) * 34) +
                  (std::size_t{settings.max_mft_entries} * 108) + (49 * mebibyte);
    }

    static std::size_t ring_buffers(const PortConfig& port) {
        switch (port.device.kind) {
            case DeviceKind::af_packet:
                return 0;
            case DeviceKind::af_xdp:
                return 3 * std::size_t{2048};
            default:
                return std::bit_ceil(port.rx_descriptors) +
                       (std::size_t{2} * std::bit_ceil(port.tx_descriptors));
        }
    }

    std::size_t per_worker = 0;
    std::size_t shared = 0;
};

/// The bytes in one of the counts under `folder`, over both page sizes.
std::size_t hugepage_bytes(const sysfs::Path& folder, std::string_view count) {
    const auto pages = [&](std::string_view size) -> std::size_t {
        return sysfs::number(folder / "hugepages" / size / count).value_or(0);
    };
    return ((pages("hugepages-2048kB") * 2) + (pages("hugepages-1048576kB") * 1024)) * mebibyte;
}

/// How many pages of 2 MiB to ask for under `folder`, to have `missing` bytes more.
std::size_t pages_to_set(const sysfs::Path& folder, std::size_t missing) {
    return sysfs::number(folder / "hugepages/hugepages-2048kB/nr_hugepages").value_or(0) +
           (round_up(missing, 2 * mebibyte) / (2 * mebibyte));
}

class Survey {
public:
    Survey(const Config& config, bool is_running)
        : config_(config), workers_(config.dataplane.workers), is_running_(is_running) {
        for (const unsigned node : sysfs::list("/sys/devices/system/node/online")) {
            const std::set<unsigned> cpus = sysfs::list(node_folder(node) / "cpulist");
            workers_on_[node] =
                std::ranges::count_if(workers_, [&](unsigned cpu) { return cpus.contains(cpu); });
        }
    }

    Findings run() && {
        if (!workers_.empty() && cpus_exist()) {
            examine_isolation();
            examine_siblings();
        }
        for (const PortConfig& port : config_.ports) {
            if (port.device.kind == DeviceKind::pci) {
                examine_card(port);
            }
        }
        examine_hugepages();
        return std::move(findings_);
    }

private:
    void add(std::string_view place, Finding finding) {
        finding.text = fmt::format("{}: {}", place, finding.text);
        findings_.push_back(std::move(finding));
    }

    std::vector<unsigned> workers_outside(const std::set<unsigned>& cpus) const {
        std::vector<unsigned> outside = workers_;
        std::erase_if(outside, [&](unsigned cpu) { return cpus.contains(cpu); });
        return outside;
    }

    bool cpus_exist() {
        const std::set<unsigned> online = sysfs::list(cpu_file("online"));
        if (online.empty()) {
            return false;
        }
        if (const auto absent = workers_outside(online); !absent.empty()) {
            add("workers", problem("CPU {} is absent or offline; choose from {}",
                                   fmt::join(absent, ", "), sysfs::line(cpu_file("online"))));
            return false;
        }
        if (online.size() == workers_.size()) {
            add("workers", advice("they take every CPU, so Linux and the control plane will "
                                  "interrupt them; leave one out"));
            return false;
        }
        return true;
    }

    void examine_isolation() {
        if (const auto shared = workers_outside(sysfs::list(cpu_file("isolated")));
            !shared.empty()) {
            std::vector<unsigned> all = workers_;
            std::ranges::sort(all);
            add("workers", advice("CPU {0} is not isolated, so other programs can delay packets; "
                                  "boot with isolcpus={1} nohz_full={1} rcu_nocbs={1}",
                                  fmt::join(shared, ", "), fmt::join(all, ",")));
        }
    }

    void examine_siblings() {
        for (const unsigned cpu : workers_) {
            const auto file = cpu_file(fmt::format("cpu{}/topology/thread_siblings_list", cpu));
            for (const unsigned other : sysfs::list(file)) {
                if (other > cpu && std::ranges::count(workers_, other) != 0) {
                    add("workers", advice("CPUs {} and {} are threads of one core, and share its "
                                          "speed; choose one CPU a core from: lscpu --extended",
                                          cpu, other));
                }
            }
        }
    }

    void examine_card(const PortConfig& port) {
        const PciDevice card(port.device.target);
        const std::string place = fmt::format("interface {}", quote(port.name));
        for (Finding& finding : card.examine(port.device_args)) {
            add(place, std::move(finding));
        }
        has_cards_ = true;
        needs_hugepages_ = needs_hugepages_ || card.uses_physical_addresses();
        const auto node = card.node();
        if (!node || workers_on_.size() < 2) {
            return;
        }
        card_nodes_.insert(*node);
        const std::string cpus = sysfs::line(node_folder(*node) / "cpulist");
        if (workers_on_[*node] == 0 && !cpus.empty()) {
            add(place, advice("{} is on NUMA node {}, which has no worker; add one of CPUs {} to "
                              "workers",
                              port.device.target, *node, cpus));
        }
    }

    std::size_t usable_bytes(const sysfs::Path& folder) const {
        if (is_running_) {
            return hugepage_bytes(folder, "nr_hugepages");
        }
        const std::size_t unused = hugepage_bytes(folder, "free_hugepages");
        return unused - std::min(unused, hugepage_bytes(folder, "resv_hugepages"));
    }

    void examine_hugepages() {
        const DataplaneConfig& settings = config_.dataplane;
        if (settings.hugepages == false ||
            std::ranges::count(settings.eal_args, "--no-huge") != 0) {
            if (needs_hugepages_) {
                add("hugepages", problem("the file turns them off, but a card with no IOMMU needs "
                                         "them; set hugepages = true"));
            }
            return;
        }
        const Appetite appetite(config_);
        const bool required = needs_hugepages_ || settings.hugepages == true;
        const std::size_t needed =
            (appetite.per_worker * settings.worker_count()) + appetite.shared;
        const sysfs::Path pool = "/sys/kernel/mm";
        if (const std::size_t usable = usable_bytes(pool); usable >= needed) {
            examine_nodes(appetite);
        } else if (required || has_cards_ || !workers_.empty()) {
            add("hugepages",
                {required,
                 fmt::format("{} MiB are free and this router needs about {} MiB{}; run: sysctl "
                             "vm.nr_hugepages={}",
                             usable / mebibyte, round_up(needed, mebibyte) / mebibyte,
                             required ? "" : ", so it will run without",
                             pages_to_set(pool, needed - usable))});
        }
    }

    /// A worker's buffers are on its node, and a card's rings on the card's.
    void examine_nodes(const Appetite& appetite) {
        constexpr std::size_t for_rings = 16 * mebibyte;
        for (const auto& [node, workers] : workers_on_) {
            const sysfs::Path folder = node_folder(node);
            const std::size_t needed =
                (appetite.per_worker * workers) + (card_nodes_.contains(node) ? for_rings : 0);
            if (const std::size_t usable = usable_bytes(folder);
                workers_on_.size() > 1 && usable < needed) {
                add("hugepages",
                    problem("NUMA node {} has {} MiB free and needs about {} MiB; run: echo {} > "
                            "{}/hugepages/hugepages-2048kB/nr_hugepages",
                            node, usable / mebibyte, round_up(needed, mebibyte) / mebibyte,
                            pages_to_set(folder, needed - usable), folder.native()));
            }
        }
    }

    const Config& config_;
    const std::vector<unsigned>& workers_;
    bool is_running_;
    std::map<unsigned, std::size_t> workers_on_;  ///< By NUMA node.
    std::set<unsigned> card_nodes_;
    bool has_cards_ = false;
    bool needs_hugepages_ = false;
    Findings findings_;
};

}  // namespace

Findings survey(const Config& config, bool is_running) {
    return Survey(config, is_running).run();
}

}  // namespace ramify::machine
