#pragma once

#include <grpcpp/channel.h>

#include "rpc/remote.hpp"

namespace ramify {

struct DaemonName {
    std::string_view program;  ///< What follows "ramify-", and names its socket.
    std::string_view role;     ///< For messages.
};

/// One daemon: that of $RAMIFY_RUN_DIR, or of `chosen_remote`.
class Destination {
public:
    /// It does not connect yet.
    static Result<Destination> of(DaemonName daemon);

    const std::shared_ptr<grpc::Channel>& channel() const { return channel_; }

    /// A call's outcome. gRPC's own words for a missing server help nobody.
    Result<> check(const grpc::Status& status) const;

private:
    Destination(DaemonName daemon, ApiAddress address, std::shared_ptr<grpc::Channel> channel)
        : daemon_(daemon), address_(std::move(address)), channel_(std::move(channel)) {}

    std::string explain(std::string_view words) const;

    DaemonName daemon_;
    ApiAddress address_;
    std::shared_ptr<grpc::Channel> channel_;
};

}  // namespace ramify
