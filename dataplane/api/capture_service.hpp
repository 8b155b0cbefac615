#pragma once

#include <map>
#include <random>

#include <ramify/v1/capture.grpc.pb.h>

#include "dataplane/engine.hpp"

namespace ramify {

/// Serves ramify.v1.Capture. Each call's own thread reads its capture's rings.
class CaptureService final : public v1::Capture::Service {
public:
    explicit CaptureService(Engine& engine) : engine_(engine) {}

private:
    using Stream = grpc::ServerWriter<v1::StartCaptureResponse>;
    class Running;

    grpc::Status StartCapture(grpc::ServerContext* call, const v1::StartCaptureRequest* request,
                              Stream* stream) override;
    grpc::Status StopCapture(grpc::ServerContext* call, const v1::StopCaptureRequest* request,
                             v1::StopCaptureResponse* response) override;
    Result<> serve(grpc::ServerContext& call, const v1::StartCaptureRequest& request,
                   Stream& stream);

    Engine& engine_;
    std::mutex mutex_;
    std::random_device entropy_;
    std::map<std::uint64_t, Capture> captures_;  ///< By id, until their calls end.
};

}  // namespace ramify
