#include "daemon/admin_service.hpp"

#include <ramify/admin/v1/admin.grpc.pb.h>

#include "daemon/shell.hpp"
#include "rpc/serving.hpp"

namespace ramify {
namespace {

constexpr std::size_t most_reloads = 4;

}  // namespace

class AdminService::Service final : public admin::v1::Admin::Service {
public:
    explicit Service(Shell& shell) : shell_(shell) {}

private:
    static_assert(admin::v1::LogLevel_MAX == log::level_names.size(),
                  "Level is the message's value less one");

    static admin::v1::LogLevel present_level() {
        return static_cast<admin::v1::LogLevel>(std::to_underlying(log::level()) + 1);
    }

    grpc::Status Reload(grpc::ServerContext* /*call*/, const admin::v1::ReloadRequest* request,
                        admin::v1::ReloadResponse* response) override {
        return reloads_.admit([&]() -> Result<> {
            const Shell::Report report =
                TRY(shell_.reload(request->check_only(), request->digest()));
            response->set_path(shell_.path());
            response->set_digest(report.digest);
            response->mutable_changes()->Assign(report.changes.begin(), report.changes.end());
            response->set_change_count(report.change_count);
            response->mutable_warnings()->Assign(report.warnings.begin(), report.warnings.end());
            return {};
        });
    }

    grpc::Status GetLogLevel(grpc::ServerContext* /*call*/,
                             const admin::v1::GetLogLevelRequest* /*request*/,
                             admin::v1::GetLogLevelResponse* response) override {
        response->set_level(present_level());
        return grpc::Status::OK;
    }

    grpc::Status SetLogLevel(grpc::ServerContext* /*call*/,
                             const admin::v1::SetLogLevelRequest* request,
                             admin::v1::SetLogLevelResponse* response) override {
        const int number = request->level();
        if (number < admin::v1::LOG_LEVEL_DEBUG || number > admin::v1::LOG_LEVEL_ERROR) {
            return to_status(
                invalid("level: there is no level {}; use debug, info, warning or error", number));
        }
        response->set_previous(present_level());
        // In between, so that the line shows if either level lets it.
        const auto level = static_cast<log::Level>(number - 1);
        log::set_level(std::min(level, log::level()));
        log::info("the log level is now {}", log::level_names.at(std::to_underlying(level)));
        log::set_level(level);
        return grpc::Status::OK;
    }

    Shell& shell_;
    CallLimit reloads_{"reloads", most_reloads};
};

AdminService::AdminService(Shell& shell) : service_(std::make_unique<Service>(shell)) {}

AdminService::~AdminService() = default;

Served AdminService::served() const {
    return {.service = service_.get(),
            .name = admin::v1::Admin::service_full_name(),
            .read_only = {"GetLogLevel"},
            .shares = {{"Reload", most_reloads / 2}}};
}

}  // namespace ramify
