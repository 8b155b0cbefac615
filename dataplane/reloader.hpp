#pragma once

#include "daemon/revision.hpp"
#include "dataplane/engine.hpp"

namespace ramify {

/// Brings a running Engine to a changed file.
class Reloader {
public:
    using Announce = std::function<void(const ChangedTables&)>;

    /// The engine was started with `config`. `announce` tells its subscribers of a batch.
    Reloader(Engine& engine, Config config, Announce announce)
        : engine_(engine), config_(std::move(config)), announce_(std::move(announce)) {}

    Result<ReloadPlan> plan(const Revision& revision);

private:
    struct PortChanges {
        std::vector<PortConfig> added;
        std::vector<std::string> removed;
    };

    void check_settings(const DataplaneConfig& wanted, Refusals& refusals) const;
    PortChanges compare_ports(const Config& wanted, Refusals& refusals) const;
    void check_new_port(const PortConfig& port, const PortChanges& others,
                        Refusals& refusals) const;
    Result<> apply(Config wanted, const PortChanges& ports);
    Result<> write_entries(const Config& wanted);

    Engine& engine_;
    Config config_;  ///< The one in force.
    Announce announce_;
};

}  // namespace ramify
