#include "cli/capture.hpp"

#include <thread>

#include <ramify/v1/capture.grpc.pb.h>

#include "cli/capture_output.hpp"
#include "cli/connection.hpp"
#include "cli/reunite_session.hpp"
#include "common/text.hpp"

namespace ramify {
namespace {

using namespace std::chrono_literals;

Result<v1::StartCaptureRequest> capture_request_of(const CaptureOptions& options) {
    v1::StartCaptureRequest request;
    request.mutable_interfaces()->Add(options.interfaces.begin(), options.interfaces.end());
    request.mutable_ports()->Add(options.ports.begin(), options.ports.end());
    request.mutable_drop_reasons()->Add(options.reasons.begin(), options.reasons.end());
    request.set_source(options.source == "*" ? "" : options.source);
    request.set_destination(options.destination);
    for (const auto& [wanted, point] : {std::pair(options.received, v1::CAPTURE_POINT_RECEIVED),
                                        std::pair(options.sent, v1::CAPTURE_POINT_SENT),
                                        std::pair(options.dropped, v1::CAPTURE_POINT_DROPPED)}) {
        if (wanted) {
            request.add_points(point);
        }
    }
    request.set_snap_length(options.snap_length);
    request.set_count(options.count);
    if (!options.duration.empty()) {
        const auto duration = TRY(
            within("--duration", parse_duration(options.duration, 1ms, std::chrono::days(365))));
        request.set_duration_ms(std::chrono::ceil<std::chrono::milliseconds>(duration).count());
    }
    return request;
}

/// One thread copies the stream to the output, and may block on either. The other ends it.
class CaptureRun {
public:
    CaptureRun(CaptureOutput& output, Session& session) : output_(output), session_(session) {}

    Result<> run(const v1::StartCaptureRequest& request) {
        const std::jthread watcher([this, output = output_.descriptor()] { watch(output); });
        Result<> written;
        Result<> called =
            connection_.with_stub([&](v1::Capture::Stub& stub, grpc::ClientContext& context) {
                const auto pages = stub.StartCapture(&context, request);
                written = copy(*pages);
                if (!written || output_.is_closed()) {
                    cancel_.request_stop();
                }
                return pages->Finish();
            });
        if (id_ != 0 && written) {
            written = output_.end(lost_);
            tell_totals();
        }
        done_.set(true);
        return !written || cancel_.stop_requested() ? written : called;
    }

private:
    /// How long the stream may stand still once a signal has asked for its end.
    static constexpr std::chrono::seconds patience{2};

    Result<> copy(grpc::ClientReader<v1::StartCaptureResponse>& pages) {
        v1::StartCaptureResponse page;
        if (!pages.Read(&page)) {
            return {};
        }
        TRY(output_.begin());
        id_ = page.id();
        tell_user("capturing");
        while (!output_.is_closed() && pages.Read(&page)) {
            TRY(output_.write(page));
            captured_ += page.packets_size();
            if (lost_.exchange(page.lost()) == 0 && page.lost() != 0) {
                tell_user(
                    "packets come faster than they are read, and the capture is losing some; "
                    "narrow the filter, or set --snap-length");
            }
        }
        return {};
    }

    void watch(int output) {
        // With no events asked for, poll tells only that a pipe's reader has gone.
        std::array<pollfd, 2> events{{{done_.descriptor(), POLLIN}, {output, 0}}};
        session_.wait(events, hosts::Deadline(reunite::forever));
        if (events[0].revents != 0) {
            return;
        }
        if (session_.is_interrupted() && id_ != 0) {
            ask_to_stop();
        } else {
            cancel_.request_stop();
        }
        for (std::uint64_t seen = captured_; !done_.wait(hosts::Deadline(patience));) {
            if (const std::uint64_t now = captured_; std::exchange(seen, now) == now) {
                tell_totals();
                tell_user("the output or the data plane is stuck, so the last packets are missing");
                std::_Exit(EXIT_FAILURE);
            }
        }
    }

    /// If this fails, the stream has ended or will be found stuck.
    void ask_to_stop() const {
        std::ignore =
            connection_.with_stub([&](v1::Capture::Stub& stub, grpc::ClientContext& context) {
                context.set_deadline(std::chrono::system_clock::now() + patience);
                v1::StopCaptureRequest request;
                request.set_id(id_);
                v1::StopCaptureResponse response;
                return stub.StopCapture(&context, request, &response);
            });
    }

    void tell_totals() const {
        tell_user(fmt::format("{} captured, {} lost", count_of(captured_, "packet"), lost_.load()));
    }

    CaptureOutput& output_;
    Session& session_;
    std::stop_source cancel_;
    Connection<v1::Capture> connection_{dataplane_daemon, cancel_.get_token()};
    hosts::Flag done_;
    std::atomic<std::uint64_t> id_ = 0;  ///< 0 until the output has begun.
    std::atomic<std::uint64_t> captured_ = 0;
    std::atomic<std::uint64_t> lost_ = 0;
};

}  // namespace

Result<> run_capture(const CaptureOptions& options, bool json) {
    const v1::StartCaptureRequest request = TRY(capture_request_of(options));
    // In this order, a signal ends the wait for a named pipe, and gRPC's threads take none.
    CaptureOutput output = TRY(CaptureOutput::open(options.path, json, options.snap_length));
    Session session = TRY(Session::start(output.descriptor()));
    return CaptureRun(output, session).run(request);
}

}  // namespace ramify
