#pragma once

#include <google/protobuf/message.h>

#include "common/error.hpp"

namespace ramify {

/// Reads a stream's next request. False at its end.
///
/// gRPC's Read gives false for a message that does not parse too. Parsing starts by clearing the
/// message, so a mark left in it tells the two apart.
template <class Request>
Result<bool> read_request(auto& stream, Request& request) {
    constexpr int reserved_field = 19'000;
    request.Clear();
    auto& unknown = *request.GetReflection()->MutableUnknownFields(&request);
    unknown.AddVarint(reserved_field, 0);
    if (stream.Read(&request)) {
        return true;
    }
    if (!unknown.empty() && unknown.field(0).number() == reserved_field) {
        return false;
    }
    return invalid("a request is not a valid {}; check that its strings are UTF-8",
                   Request::descriptor()->name());
}

}  // namespace ramify
