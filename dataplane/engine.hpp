#pragma once

#include <deque>

#include "dataplane/pipeline/worker.hpp"
#include "dataplane/tables/writer.hpp"
#include "dataplane/twins.hpp"
#include "drivers/hardware.hpp"

namespace ramify {

/// A running data plane without its API: the ports, the tables with the file's entries in them,
/// and the workers. Throws StartError.
class Engine {
public:
    explicit Engine(const Config& config);

    /// Applies a batch. Packets that wait for one of its routes leave right after.
    Result<BatchOutcome> write(const Batch& batch);

    /// For one thread at a time. Both return when every worker has followed.
    Result<> add_port(const PortConfig& config);
    /// Deletes the interfaces that are still on the port, whoever owns them.
    ChangedTables remove_port(const std::string& name);

    /// Hands a punted frame to the twin of its interface, if that has one. For one thread.
    bool hand_to_linux(std::string_view interface, Bytes frame) {
        return twins_.deliver(interface, frame, tables_.counters);
    }
    /// Punts that a worker handed over, and that neither a subscriber nor a twin then took.
    Counter& unheard_punts() { return unheard_punts_; }

    const DataplaneConfig& config() const { return config_; }
    const Hardware& hardware() const { return hardware_; }
    /// Hold this to ask a port for its counters or link, from before it is taken from the list:
    /// drivers take one call at a time, and a port that has left the list takes none.
    std::mutex& device_mutex() { return device_mutex_; }
    Writer& writer() { return writer_; }
    const InterfaceDirectory& directory() const { return tables_.interfaces.directory(); }
    Twins& twins() { return twins_; }
    Exchange& exchange() { return exchange_; }

private:
    void write_static(std::span<const StaticEntry> entries);
    void prepare_bridged_devices();
    ChangedTables erase_interfaces_on(const Port& port);
    void publish_ports();

    DataplaneConfig config_;
    Hardware hardware_;
    std::mutex device_mutex_;
    Exchange exchange_;
    Twins twins_;
    Counter unheard_punts_;
    Tables tables_;
    Writer writer_;
    QueueLocks locks_;
    std::deque<Worker> workers_;
};

}  // namespace ramify
