#pragma once

#include <deque>

#include "dataplane/pipeline/worker.hpp"
#include "dataplane/tables/writer.hpp"
#include "drivers/hardware.hpp"

namespace ramify {

/// A running data plane without its API: the ports, the tables with the file's entries in them,
/// and the workers. Throws StartError.
class Engine {
public:
    explicit Engine(Config config);

    /// Applies a batch. Packets that wait for one of its routes leave right after.
    Result<BatchOutcome> write(const Batch& batch);

    const DataplaneConfig& config() const { return config_; }
    const Hardware& hardware() const { return hardware_; }
    /// Also hold this to ask a port for its counters or link: drivers take one call at a time.
    Writer& writer() { return writer_; }
    Exchange& exchange() { return exchange_; }

private:
    void write_static(std::span<const StaticEntry> entries);

    DataplaneConfig config_;
    Hardware hardware_;
    Tables tables_;
    Writer writer_;
    Exchange exchange_;
    QueueLocks locks_;
    std::deque<Worker> workers_;
};

}  // namespace ramify
