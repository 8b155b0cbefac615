#pragma once

#include <functional>

#include "common/error.hpp"
#include "common/log.hpp"
#include "common/network_config.hpp"
#include "daemon/config_keys.hpp"

/// What passes between a daemon and its shell in a reload.
namespace ramify {

/// The file as it is now. Nothing has checked it yet.
struct Revision {
    std::string path;
    std::string text;
    ConfigKeys keys;
    std::vector<ConfigKeys::Difference> differences;  ///< From the text that is in force.
};

/// A reload that has passed every check that can be made without a change.
struct ReloadPlan {
    std::vector<std::string> changes;
    std::vector<std::string> warnings;
    /// The file's. The shell applies these two.
    log::Level log_level = log::Level::info;
    Listeners listeners;
    /// If it fails, it has changed nothing.
    std::move_only_function<Result<>()> apply;
};

using ReloadPlanner = std::function<Result<ReloadPlan>(const Revision&)>;

/// Gathers the changes that take a restart, so that a user sees them all at once.
class Refusals {
public:
    explicit Refusals(const Revision& revision) : revision_(revision) {}

    void add(const ConfigKeys::Key& key, std::string_view reason);
    /// For a key that the daemon reads only when it starts.
    void unless(bool is_unchanged, const ConfigKeys::Key& key);

    /// Fails with a line for each, up to 20.
    Result<> result() const;

private:
    const Revision& revision_;
    std::vector<std::string> lines_;
};

}  // namespace ramify
