#include "cli/admin.hpp"

#include <fmt/format.h>
#include <ramify/admin/v1/admin.grpc.pb.h>

#include "cli/connection.hpp"
#include "cli/output.hpp"
#include "common/log.hpp"
#include "common/printable.hpp"
#include "common/text.hpp"

namespace ramify {
namespace {

using AdminStub = admin::v1::Admin::Stub;

/// In the order of a reload: the control plane has an interface's settings before it appears.
constexpr std::array all_daemons{control_daemon, dataplane_daemon,
                                 DaemonName{"controller", "controller"}};
/// For a daemon that is there and does not answer.
constexpr std::chrono::seconds admin_patience{10};
constexpr std::chrono::seconds reload_patience{120};

struct RunningDaemon {
    std::string name;
    Connection<admin::v1::Admin> connection;
    admin::v1::LogLevel level{};

    template <class Request, class Response>
    Result<Response> call(grpc::Status (AdminStub::*method)(grpc::ClientContext*, const Request&,
                                                            Response*),
                          const Request& request, std::chrono::seconds patience,
                          grpc::StatusCode* code = nullptr) const {
        Response response;
        grpc::Status status;
        const Result<> called =
            connection.with_stub([&](AdminStub& stub, grpc::ClientContext& context) {
                context.set_deadline(std::chrono::system_clock::now() + patience);
                return status = (stub.*method)(&context, request, &response);
            });
        if (code != nullptr) {
            *code = status.error_code();
        }
        if (status.error_code() == grpc::DEADLINE_EXCEEDED) {
            return fail(ErrorCode::unavailable, "ramify-{} has not answered in {}; see its log",
                        name, format_duration(patience));
        }
        if (status.error_code() == grpc::UNIMPLEMENTED) {
            return fail(ErrorCode::unsupported, "ramify-{} is an older release; restart it", name);
        }
        TRY(called);
        return response;
    }
};

/// The named one, or all that run.
Result<std::vector<RunningDaemon>> find_daemons(const std::string& wanted) {
    const auto names = all_daemons | std::views::transform(&DaemonName::program);
    if (!wanted.empty() && std::ranges::count(names, wanted) == 0) {
        return invalid("there is no daemon {}; {}", quote(wanted), suggest_from(wanted, names));
    }
    // One that parses with no usual port has its own, or is a socket's.
    if (wanted.empty() && ApiAddress::parse(chosen_remote().address)) {
        return invalid("this --address is one daemon's; add --daemon, or leave out the port");
    }
    std::vector<RunningDaemon> found;
    Error absence;
    for (const DaemonName& each : all_daemons) {
        if (!wanted.empty() && wanted != each.program) {
            continue;
        }
        RunningDaemon daemon{std::string(each.program), Connection<admin::v1::Admin>(each)};
        grpc::StatusCode code{};
        const auto answer = daemon.call(&AdminStub::GetLogLevel, admin::v1::GetLogLevelRequest(),
                                        admin_patience, &code);
        if (answer) {
            daemon.level = answer->level();
            found.push_back(std::move(daemon));
        } else if (code != grpc::UNAVAILABLE || !answer.error().message.starts_with("no ")) {
            return std::unexpected(answer.error());
        } else if (absence.message.empty() || each.program == dataplane_daemon.program) {
            absence = answer.error();
        }
    }
    if (found.empty()) {
        return std::unexpected(absence);
    }
    return found;
}

/// Daemons that share a file say the same of it.
void add_new_lines(std::vector<std::string>& lines, const auto& more) {
    for (const auto& line : more) {
        if (std::ranges::count(lines, line) == 0) {
            lines.emplace_back(line);
        }
    }
}

Result<std::vector<admin::v1::ReloadResponse>> check_all(std::span<const RunningDaemon> daemons) {
    admin::v1::ReloadRequest request;
    request.set_check_only(true);
    std::vector<admin::v1::ReloadResponse> plans;
    std::vector<std::string> faults;
    for (const RunningDaemon& daemon : daemons) {
        if (auto plan = daemon.call(&AdminStub::Reload, request, reload_patience)) {
            plans.push_back(*std::move(plan));
        } else {
            add_new_lines(faults, split(plan.error().message, '\n'));
        }
    }
    if (!faults.empty()) {
        return invalid("{}\nnothing was reloaded", fmt::join(faults, "\n"));
    }
    return plans;
}

void print_reloads(std::span<const RunningDaemon> daemons,
                   std::span<const admin::v1::ReloadResponse> reports, bool is_applied, bool json) {
    std::vector<std::string> warnings;
    Json rows = Json::array();
    for (std::size_t i = 0; i < reports.size(); ++i) {
        const admin::v1::ReloadResponse& report = reports[i];
        const Cells changes(report.changes().begin(), report.changes().end());
        add_new_lines(warnings, report.warnings());
        rows.push_back({{"daemon", daemons[i].name},
                        {"path", report.path()},
                        {"applied", is_applied},
                        {"change_count", report.change_count()},
                        {"changes", changes},
                        {"warnings", Cells(report.warnings().begin(), report.warnings().end())}});
        if (json) {
            continue;
        }
        fmt::print("{}: {} {}, with {}\n", daemons[i].name,
                   is_applied ? "reloaded" : "would reload", report.path(),
                   count_of(report.change_count(), "change"));
        for (const std::string& change : changes) {
            fmt::print("  {}\n", printable(change));
        }
        if (report.change_count() > changes.size()) {
            fmt::print("  and {} more\n", report.change_count() - changes.size());
        }
    }
    if (json) {
        print_json(rows);
    } else if (!warnings.empty()) {
        fmt::print(stderr, "{}\n", printable_lines(fmt::format("{}", fmt::join(warnings, "\n"))));
    }
}

std::string level_text(admin::v1::LogLevel level) {
    const auto index = static_cast<std::size_t>(level) - 1;
    return index < log::level_names.size() ? std::string(log::level_names.at(index)) : "unknown";
}

}  // namespace

Result<> run_reload(const AdminOptions& options, bool json) {
    const std::vector<RunningDaemon> daemons = TRY(find_daemons(options.daemon));
    std::vector<admin::v1::ReloadResponse> reports = TRY(check_all(daemons));
    for (std::size_t i = 0; !options.check_only && i < daemons.size(); ++i) {
        admin::v1::ReloadRequest request;
        request.set_digest(reports[i].digest());
        auto report = daemons[i].call(&AdminStub::Reload, request, reload_patience);
        if (!report) {
            print_reloads(daemons, std::span(reports).first(i), true, json);
            return invalid("{}\nramify-{} was not reloaded", report.error().message,
                           daemons[i].name);
        }
        reports[i] = *std::move(report);
    }
    print_reloads(daemons, reports, !options.check_only, json);
    return {};
}

Result<> run_log_level(const AdminOptions& options, bool json) {
    admin::v1::SetLogLevelRequest request;
    if (!options.level.empty()) {
        request.set_level(static_cast<admin::v1::LogLevel>(
            TRY(find_keyword(options.level, log::level_names)) + 1));
    }
    TextTable table({"Daemon", "Level"});
    Json rows = Json::array();
    std::vector<RunningDaemon> daemons = TRY(find_daemons(options.daemon));
    for (RunningDaemon& daemon : daemons) {
        if (!options.level.empty()) {
            TRY(daemon.call(&AdminStub::SetLogLevel, request, admin_patience));
            daemon.level = request.level();
        }
        table.add({daemon.name, level_text(daemon.level)});
        rows.push_back({{"daemon", daemon.name}, {"level", level_text(daemon.level)}});
    }
    if (json) {
        print_json(rows);
    } else {
        table.print();
    }
    return {};
}

}  // namespace ramify
