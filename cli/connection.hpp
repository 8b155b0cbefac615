#pragma once

#include <algorithm>
#include <functional>
#include <stop_token>

#include <grpcpp/create_channel.h>
#include <unistd.h>

#include "common/run_directory.hpp"
#include "rpc/socket.hpp"
#include "rpc/status.hpp"

namespace ramify {

struct DaemonName {
    std::string_view program;  ///< What follows "ramify-", and names its socket.
    std::string_view role;     ///< For messages.
};

inline constexpr DaemonName dataplane_daemon{"dataplane", "data plane"};
inline constexpr DaemonName control_daemon{"control", "control plane"};

/// A channel to one daemon of $RAMIFY_RUN_DIR. Calls block, and may come from any thread.
template <class Service>
class Connection {
public:
    using Stub = Service::Stub;

    /// The first call connects. `stop` cancels all calls, present and future.
    explicit Connection(DaemonName daemon, std::stop_token stop = {})
        : daemon_(daemon), socket_(socket_path(daemon.program)), stop_(std::move(stop)) {
        if (socket_) {
            grpc::ChannelArguments arguments;
            arguments.SetMaxReceiveMessageSize(-1);
            // A new connection must not inherit the back-off of one that failed.
            arguments.SetInt(GRPC_ARG_USE_LOCAL_SUBCHANNEL_POOL, 1);
            stub_ = Service::NewStub(grpc::CreateCustomChannel(
                socket_target(*socket_), grpc::InsecureChannelCredentials(), arguments));
        }
    }

    /// Runs `use(stub, context)`, which makes one call and returns its status.
    Result<> with_stub(auto&& use) const {
        TRY(socket_);
        grpc::ClientContext context;
        const std::stop_callback cancel(stop_, [&] { context.TryCancel(); });
        return check(use(*stub_, context));
    }

    template <class Request, class Response>
    Result<Response> call(grpc::Status (Stub::*method)(grpc::ClientContext*, const Request&,
                                                       Response*),
                          const Request& request) const {
        Response response;
        TRY(with_stub([&](Stub& stub, grpc::ClientContext& context) {
            return (stub.*method)(&context, request, &response);
        }));
        return response;
    }

    /// Calls `visit` with each of the `items` of each page of a stream.
    template <class Page, class Item>
    Result<> list(auto method, const auto& filter,
                  const google::protobuf::RepeatedPtrField<Item>& (Page::*items)() const,
                  const auto& visit) const {
        return with_stub([&](Stub& stub, grpc::ClientContext& context) {
            const auto pages = (stub.*method)(&context, filter);
            for (Page page; pages->Read(&page);) {
                std::ranges::for_each((page.*items)(), std::cref(visit));
            }
            return pages->Finish();
        });
    }

private:
    /// gRPC's own words for a missing server help nobody.
    Result<> check(const grpc::Status& status) const {
        Result<> result = from_status(status);
        if (result || result.error().code != ErrorCode::unavailable) {
            return result;
        }
        const std::string& path = socket_->native();
        if (::access(path.c_str(), W_OK) != 0 && errno == EACCES) {
            return fail(ErrorCode::unavailable,
                        "you may not use {}; run as its owner, or join its group", path);
        }
        return fail(ErrorCode::unavailable,
                    "no {} answers at {}; start ramify-{}, or set RAMIFY_RUN_DIR to where it runs",
                    daemon_.role, path, daemon_.program);
    }

    DaemonName daemon_;
    Result<std::filesystem::path> socket_;
    std::stop_token stop_;
    std::unique_ptr<Stub> stub_;
};

}  // namespace ramify
