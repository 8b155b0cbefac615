#include "rpc/grpc_log.hpp"

#include <algorithm>
#include <atomic>

#include <grpc/support/log.h>

#include "rpc/sparse_log.hpp"

namespace ramify {
namespace {

std::atomic<log::Level> level_of_tls_faults = log::Level::debug;

void write_grpc_line(gpr_log_func_args* line) {
    // gRPC's threads outlive static objects.
    static auto& of_tls = *new SparseLog;
    static auto& of_others = *new SparseLog;
    const std::string_view file = line->file;
    const std::string_view message = line->message;
    if (line->severity != GPR_LOG_SEVERITY_ERROR || message.contains("assertion failed")) {
        log::warning("gRPC: {}:{}: {}", file, line->line, message);
    } else if (file.contains("/tsi/") || file.contains("/security/")) {
        // What follows a brace is for gRPC's developers.
        of_tls.write(level_of_tls_faults,
                     fmt::format("TLS: {}", message.substr(0, message.find(" {"))));
    } else {
        of_others.write(log::Level::warning, fmt::format("gRPC: {}", message));
    }
}

}  // namespace

void route_grpc_log(log::Level tls_level) {
    level_of_tls_faults = std::max(level_of_tls_faults.load(), tls_level);
    gpr_set_log_function(write_grpc_line);
}

}  // namespace ramify
