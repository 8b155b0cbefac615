#pragma once

#include <algorithm>
#include <functional>
#include <stop_token>

#include <grpcpp/client_context.h>
#include <unistd.h>

#include "common/run_directory.hpp"
#include "rpc/destination.hpp"
#include "rpc/status.hpp"

namespace ramify {

inline constexpr DaemonName dataplane_daemon{"dataplane", "data plane"};
inline constexpr DaemonName control_daemon{"control", "control plane"};

/// A channel to one daemon. Calls block, and may come from any thread.
template <class Service>
class Connection {
public:
    using Stub = Service::Stub;

    /// The first call connects. `stop` cancels all calls, present and future.
    explicit Connection(DaemonName daemon, std::stop_token stop = {})
        : destination_(Destination::of(daemon)), stop_(std::move(stop)) {
        if (destination_) {
            stub_ = Service::NewStub(destination_->channel());
        }
    }

    /// Runs `use(stub, context)`, which makes one call and returns its status.
    Result<> with_stub(auto&& use) const {
        if (!destination_) {
            return std::unexpected(destination_.error());
        }
        grpc::ClientContext context;
        const std::stop_callback cancel(stop_, [&] { context.TryCancel(); });
        return destination_->check(use(*stub_, context));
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
    Result<Destination> destination_;
    std::stop_token stop_;
    std::unique_ptr<Stub> stub_;
};

}  // namespace ramify
