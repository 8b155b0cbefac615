#include "rpc/status.hpp"

#include <algorithm>
#include <array>

#include "rpc/refusal.hpp"

namespace ramify {
namespace {

using Pair = std::pair<ErrorCode, grpc::StatusCode>;

constexpr std::array pairs{
    Pair{ErrorCode::invalid, grpc::INVALID_ARGUMENT},
    Pair{ErrorCode::not_found, grpc::NOT_FOUND},
    Pair{ErrorCode::full, grpc::RESOURCE_EXHAUSTED},
    Pair{ErrorCode::unsupported, grpc::UNIMPLEMENTED},
    Pair{ErrorCode::outdated, grpc::PERMISSION_DENIED},
    Pair{ErrorCode::out_of_order, grpc::FAILED_PRECONDITION},
    Pair{ErrorCode::unavailable, grpc::UNAVAILABLE},
    // The first match counts, so a caller reads this one as `outdated`.
    Pair{ErrorCode::denied, grpc::PERMISSION_DENIED},
};

}  // namespace

grpc::Status to_status(const Result<>& result) {
    if (result) {
        return grpc::Status::OK;
    }
    const auto* pair = std::ranges::find(pairs, result.error().code, &Pair::first);
    return {pair != pairs.end() ? pair->second : grpc::FAILED_PRECONDITION, result.error().message};
}

Result<> from_status(const grpc::Status& status) {
    if (status.ok()) {
        return {};
    }
    if (status.error_message().starts_with(access_refusal)) {
        return fail(ErrorCode::denied, "{}", status.error_message());
    }
    const auto* pair = std::ranges::find(pairs, status.error_code(), &Pair::second);
    return fail(pair != pairs.end() ? pair->first : ErrorCode::unavailable, "{}",
                status.error_message());
}

}  // namespace ramify
