#include "dataplane/api/capture_request.hpp"

#include "common/text.hpp"
#include "dataplane/tables/admission.hpp"

namespace ramify {
namespace {

Result<> decode_places(const v1::StartCaptureRequest& request, const InterfaceDirectory& interfaces,
                       std::span<Port* const> ports, CaptureFilter& filter) {
    if (std::cmp_greater(request.interfaces_size(), limits::capture_interfaces)) {
        return invalid(
            "a capture may name {} interfaces, not {}; name their ports, or none for all",
            limits::capture_interfaces, request.interfaces_size());
    }
    for (const std::string& name : request.interfaces()) {
        if (!interfaces.find(name)) {
            return unknown_interface(interfaces, name);
        }
        filter.interfaces.emplace_back(name);
    }
    std::vector<std::string_view> names;
    for (const Port* port : ports) {
        names.emplace_back(port->info().name);
    }
    for (const std::string& name : request.ports()) {
        const auto found = std::ranges::find(names, name);
        if (found == names.end() || name.empty()) {
            std::erase(names, "");  // The places of ports that have been removed.
            return fail(ErrorCode::not_found, "there is no port {}; {}", quote(name),
                        suggest(name, names));
        }
        filter.ports.set(found - names.begin());
    }
    return {};
}

Result<> decode_points(const v1::StartCaptureRequest& request, CaptureFilter& filter) {
    if (!request.points().empty() || !request.drop_reasons().empty()) {
        filter.points.reset();
    }
    for (const int point : request.points()) {
        if (point < 1 || std::cmp_greater(point, capture_points)) {
            return invalid("points: {} is not a CapturePoint that this release knows", point);
        }
        filter.points.set(point - 1);
    }
    if (!request.drop_reasons().empty()) {
        filter.points.set(index_of(CapturePoint::dropped));
        filter.reasons.reset();
    }
    std::array<std::string_view, drop_reasons.size()> names;
    std::ranges::transform(drop_reasons, names.begin(), &DropReasonText::name);
    for (const std::string& name : request.drop_reasons()) {
        filter.reasons.set(TRY(within("drop reason", find_keyword(name, names))));
    }
    return {};
}

}  // namespace

Result<CaptureOrder> decode(const v1::StartCaptureRequest& request,
                            const InterfaceDirectory& interfaces, std::span<Port* const> ports) {
    CaptureOrder order;
    TRY(decode_places(request, interfaces, ports, order.filter));
    TRY(decode_points(request, order.filter));
    if (!request.source().empty()) {
        order.filter.source = TRY(within("source", Prefix::parse(request.source())));
    }
    if (!request.destination().empty()) {
        order.filter.destination = TRY(within("destination", Prefix::parse(request.destination())));
    }
    if (request.snap_length() != 0) {
        order.filter.snap_length = request.snap_length();
    }
    if (request.count() != 0) {
        order.count = request.count();
    }
    constexpr std::chrono::milliseconds longest = std::chrono::days(365);
    if (std::cmp_greater(request.duration_ms(), longest.count())) {
        return invalid("duration_ms: {} is over a year; use 0 for no limit", request.duration_ms());
    }
    if (request.duration_ms() != 0) {
        order.duration = std::chrono::milliseconds(request.duration_ms());
    }
    return order;
}

}  // namespace ramify
