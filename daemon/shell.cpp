#include "daemon/shell.hpp"

#include <csignal>

#include "common/limits.hpp"
#include "common/text.hpp"
#include "common/text_file.hpp"
#include "rpc/tls.hpp"

namespace ramify {
namespace {

sigset_t awaited_signals() {
    sigset_t signals;
    sigemptyset(&signals);
    for (const int number : {SIGTERM, SIGINT, SIGHUP}) {
        sigaddset(&signals, number);
    }
    return signals;
}

void block_signals() {
    const sigset_t signals = awaited_signals();
    pthread_sigmask(SIG_BLOCK, &signals, nullptr);
    // The TAP driver's signal queue raises SIGIO when it overflows.
    for (const int number : {SIGIO, SIGPIPE}) {
        std::ignore = std::signal(number, SIG_IGN);
    }
}

int next_signal() {
    const sigset_t signals = awaited_signals();
    int number = 0;
    while (sigwait(&signals, &number) != 0) {
    }
    return number;
}

/// Reading a pipe again would give nothing, or wait for ever.
Result<std::string> read_again(const std::string& path) {
    std::error_code ignored;
    if (path == "-" || std::filesystem::is_other(path, ignored)) {
        return fail(ErrorCode::out_of_order,
                    "{} is not a file, and cannot be read again; restart the daemon", path);
    }
    auto text = read_text_file(path, limits::config_bytes);
    return text ? std::move(text) : invalid("{}", text.error().message);
}

std::vector<std::string> first_lines(std::vector<std::string> lines) {
    lines.resize(std::min(lines.size(), Shell::most_lines));
    return lines;
}

std::string_view name_of_level(log::Level level) {
    return log::level_names.at(std::to_underlying(level));
}

void log_report(const Shell::Report& report, const std::string& path) {
    for (const std::string& warning : report.warnings) {
        log::warning("{}", warning);
    }
    for (const std::string& change : report.changes) {
        log::info("reload: {}", change);
    }
    log::info("reloaded {}: {}", path, count_of(report.change_count, "change"));
}

}  // namespace

Shell::Shell(std::string path) : path_(std::move(path)), keys_("", path_) {
    block_signals();
    first_text_ = value_or_throw(read_text_file(path_, limits::config_bytes));
    keys_ = ConfigKeys(first_text_, path_);
}

void Shell::adopt(log::Level level, Listeners listeners) {
    file_level_ = level;
    listeners_ = std::move(listeners);
    log::set_level(level);
}

ServerPlan Shell::server_plan(const SocketClaim& claim) const {
    return {.socket = claim.staging_path(), .tcp = listeners_.api, .services = {admin_.served()}};
}

void Shell::serve(const SocketClaim& claim, Duties duties) {
    std::unique_lock lock(mutex_);
    duties_ = std::move(duties);
    status_ = fmt::format("ready at {}{}", claim.path().native(), duties_.status);
    claim.publish();
    log::info("{}", status_);
    service_manager::tell_ready(status_);
    const service_manager::Watchdog watchdog(std::move(duties_.vitals));
    lock.unlock();

    while (next_signal() == SIGHUP) {
        std::ignore = reload(false, "");  // The log has the outcome.
    }
    log::info("stopping");
    lock.lock();
    duties_ = {};
    service_manager::tell_stopping();
    lock.unlock();
}

Result<Shell::Report> Shell::reload(bool check_only, std::string_view digest) {
    const std::scoped_lock lock(mutex_);
    if (!duties_.plan) {
        return fail(ErrorCode::out_of_order, "the daemon is starting or stopping; try again");
    }
    if (check_only) {
        return revise(true, digest);
    }
    service_manager::tell_reloading();
    Result<Report> report = revise(false, digest);
    if (report) {
        log_report(*report, path_);
        service_manager::tell_ready(status_);
        return report;
    }
    for (const std::string_view line : split(report.error().message, '\n')) {
        log::write(log::Level::error, line);
    }
    log::write(log::Level::error, fmt::format("{} was not reloaded; nothing has changed", path_));
    service_manager::tell_ready("running, but the last reload failed: " + report.error().message);
    return report;
}

Result<Shell::Report> Shell::revise(bool check_only, std::string_view digest) {
    std::string text = TRY(read_again(path_));
    Report report{.digest = fmt::format("{:016x}", std::hash<std::string>()(text))};
    if (!digest.empty() && digest != report.digest) {
        return fail(ErrorCode::out_of_order, "{} has changed since it was checked; reload again",
                    path_);
    }
    ConfigKeys keys(text, path_);
    Revision revision{path_, std::move(text), std::move(keys)};
    revision.differences = revision.keys.differences_from(keys_);
    ReloadPlan plan = TRY(duties_.plan(revision));
    TRY(add_own_changes(revision, plan));
    if (!check_only) {
        TRY(apply(plan));
        keys_ = std::move(revision.keys);
    }
    report.change_count = plan.changes.size();
    report.changes = first_lines(std::move(plan.changes));
    report.warnings = first_lines(std::move(plan.warnings));
    return report;
}

Result<> Shell::add_own_changes(const Revision& revision, ReloadPlan& plan) const {
    Refusals refusals(revision);
    std::vector<std::string> changes;
    if (plan.log_level != file_level_) {
        changes.push_back(fmt::format("changed log_level to {}", name_of_level(plan.log_level)));
    }
    const auto compare = [&](const char* table, auto member, const Listen& apply_it) {
        const ListenerSettings& wanted = plan.listeners.*member;
        if (wanted == listeners_.*member) {
            return;
        }
        changes.push_back(fmt::format("changed {}", table));
        refusals.unless(apply_it != nullptr, {table});
        if (wanted.address && wanted.tls) {
            if (const auto loaded = load_tls(*wanted.tls); !loaded) {
                refusals.add({"tls"}, loaded.error().message);
            }
        }
    };
    compare("api", &Listeners::api, duties_.listen_api);
    compare("metrics", &Listeners::metrics, duties_.listen_metrics);
    plan.changes.insert(plan.changes.begin(), changes.begin(), changes.end());
    return refusals.result();
}

/// The listeners come first, since they alone can be put back.
Result<> Shell::apply(ReloadPlan& plan) {
    const Listeners before = listeners_;
    Result<> applied = listen(plan.listeners);
    if (applied) {
        applied = plan.apply();
    }
    if (!applied) {
        if (const Result<> restored = listen(before); !restored) {
            log::warning("cannot listen as before: {}", restored.error().message);
        }
    } else if (std::exchange(file_level_, plan.log_level) != plan.log_level) {
        log::set_level(plan.log_level);
    }
    return applied;
}

Result<> Shell::listen(const Listeners& wanted) {
    if (wanted.api != listeners_.api) {
        TRY(duties_.listen_api(wanted.api));
        listeners_.api = wanted.api;
    }
    if (wanted.metrics != listeners_.metrics) {
        TRY(duties_.listen_metrics(wanted.metrics));
        listeners_.metrics = wanted.metrics;
    }
    return {};
}

}  // namespace ramify
