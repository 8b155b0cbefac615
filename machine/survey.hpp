#pragma once

#include "common/config.hpp"
#include "machine/finding.hpp"

namespace ramify::machine {

/// Holds a router's file against this machine's CPUs, PCI devices, NUMA nodes and hugepages. It
/// only reads. If `is_running`, the hugepages that are in use count as the router's own.
Findings survey(const Config& config, bool is_running);

}  // namespace ramify::machine
