#pragma once

#include <ramify/v1/capture.pb.h>

#include "dataplane/pipeline/capture.hpp"
#include "dataplane/tables/interface_directory.hpp"

namespace ramify {

struct CaptureOrder {
    CaptureFilter filter;
    std::uint64_t count = UINT64_MAX;
    std::optional<std::chrono::milliseconds> duration;
};

Result<CaptureOrder> decode(const v1::StartCaptureRequest& request,
                            const InterfaceDirectory& interfaces, std::span<Port* const> ports);

}  // namespace ramify
