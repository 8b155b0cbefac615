#include "dataplane/api/capture_service.hpp"

#include <thread>

#include "common/log.hpp"
#include "common/text.hpp"
#include "dataplane/api/capture_request.hpp"
#include "rpc/status.hpp"

namespace ramify {
namespace {

/// Workers wake nobody, which would cost them a system call. So empty rings are polled.
constexpr std::chrono::milliseconds capture_pause{5};
constexpr std::size_t capture_page_bytes = 256U << 10U;

void encode(const Capture::Record& record, std::span<Port* const> ports,
            v1::CapturedPacket& message) {
    const Sighting& sighting = record.label.sighting;
    message.set_time_ns(std::chrono::nanoseconds(record.label.time.time_since_epoch()).count());
    message.set_point(static_cast<v1::CapturePoint>(index_of(sighting.point) + 1));
    message.mutable_interface()->assign(sighting.interface.view());
    if (index_of(sighting.port) < ports.size()) {
        message.set_port(ports[index_of(sighting.port)]->info().name);
    }
    if (sighting.point == CapturePoint::dropped) {
        message.mutable_drop_reason()->assign(text_of(sighting.reason).name);
    }
    message.mutable_frame()->assign(reinterpret_cast<const char*>(record.frame.data()),
                                    record.frame.size());
    message.set_length(record.label.length);
}

}  // namespace

/// Keeps a capture before the workers, and ends it however its call does.
class CaptureService::Running {
public:
    Running(CaptureService& service, std::uint64_t id, Capture& capture, std::uint64_t count)
        : service_(service), engine_(service.engine_), id_(id), capture_(capture), count_(count) {
        engine_.exchange().captures.add(capture);
        engine_.writer().await_workers();
        log::info("a capture has started");
    }
    Running(const Running&) = delete;
    Running& operator=(const Running&) = delete;

    ~Running() {
        withdraw();
        log::info("a capture has ended after {}, and lost {}", count_of(taken_, "packet"),
                  capture_.lost());
        const std::scoped_lock lock(service_.mutex_);
        service_.captures_.erase(id_);
    }

    void stream_to(const grpc::ServerContext& call, Stream& stream) {
        v1::StartCaptureResponse page;
        page.set_id(id_);
        bool has_client = stream.Write(page);
        while (has_client && taken_ != count_ && !call.IsCancelled()) {
            if (!capture_.is_open(Clock::now())) {
                withdraw();
            }
            const std::uint64_t lost_told = page.lost();
            const bool has_more = fill(page);
            if (!page.packets().empty() || page.lost() != lost_told) {
                has_client = stream.Write(page);
            }
            if (!has_more && is_withdrawn_) {
                return;
            }
            if (!has_more) {
                std::this_thread::sleep_for(capture_pause);
            }
        }
    }

private:
    /// False if it has emptied the rings.
    bool fill(v1::StartCaptureResponse& page) {
        page.Clear();
        bool has_more = true;
        for (std::size_t bytes = 0; has_more && bytes < capture_page_bytes && taken_ != count_;) {
            const Capture::Record* record = capture_.next();
            has_more = record != nullptr;
            if (record != nullptr) {
                encode(*record, engine_.hardware().ports(), *page.add_packets());
                bytes += sizeof *record + record->frame.size();
                ++taken_;
            }
        }
        page.set_lost(capture_.lost());
        return has_more;
    }

    /// Afterwards nothing more comes into the rings.
    void withdraw() {
        if (!std::exchange(is_withdrawn_, true)) {
            engine_.exchange().captures.remove(capture_);
            engine_.writer().await_workers();
        }
    }

    CaptureService& service_;
    Engine& engine_;
    std::uint64_t id_;
    Capture& capture_;
    std::uint64_t count_;
    std::uint64_t taken_ = 0;
    bool is_withdrawn_ = false;
};

grpc::Status CaptureService::StartCapture(grpc::ServerContext* call,
                                          const v1::StartCaptureRequest* request, Stream* stream) {
    return to_status(serve(*call, *request, *stream));
}

Result<> CaptureService::serve(grpc::ServerContext& call, const v1::StartCaptureRequest& request,
                               Stream& stream) {
    const CaptureOrder order =
        TRY(decode(request, engine_.directory(), engine_.hardware().ports()));
    std::unique_lock lock(mutex_);
    if (captures_.size() == limits::captures) {
        return fail(ErrorCode::full, "{} captures are running, which is the limit; end one",
                    limits::captures);
    }
    std::uint64_t id = 0;
    while (id == 0 || captures_.contains(id)) {
        id = std::uniform_int_distribution<std::uint64_t>()(entropy_);
    }
    Capture& capture =
        captures_.try_emplace(id, order.filter, engine_.config().worker_count()).first->second;
    if (order.duration) {
        capture.close_at(Clock::now() + *order.duration);
    }
    lock.unlock();
    Running(*this, id, capture, order.count).stream_to(call, stream);
    return {};
}

grpc::Status CaptureService::StopCapture(grpc::ServerContext* /*call*/,
                                         const v1::StopCaptureRequest* request,
                                         v1::StopCaptureResponse* /*response*/) {
    const std::scoped_lock lock(mutex_);
    const auto found = captures_.find(request->id());
    if (found == captures_.end()) {
        return to_status(fail(ErrorCode::not_found, "no capture has that id; it may have ended"));
    }
    found->second.close_at(Instant::min());
    return grpc::Status::OK;
}

}  // namespace ramify
