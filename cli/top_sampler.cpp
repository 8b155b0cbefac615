#include "cli/top_sampler.hpp"

#include <map>

#include <ramify/v1/dataplane.grpc.pb.h>

#include "cli/connection.hpp"
#include "cli/terminal.hpp"

namespace ramify::top {
namespace {

using Dataplane = Connection<v1::Dataplane>;
using Seconds = std::chrono::duration<double>;

/// The counters at one moment.
struct Totals {
    std::chrono::steady_clock::time_point time;
    v1::GetStatusResponse status;
    std::map<std::string, v1::InterfaceStatus> interfaces;
};

Result<Totals> read_totals(const Dataplane& dataplane, const std::string& interface) {
    Totals totals;
    totals.status = TRY(dataplane.call(&v1::Dataplane::Stub::GetStatus, v1::GetStatusRequest()));
    totals.time = std::chrono::steady_clock::now();
    v1::ListInterfacesRequest filter;
    filter.set_name(interface);
    TRY(dataplane.list(&v1::Dataplane::Stub::ListInterfaces, filter,
                       &v1::ListInterfacesResponse::interfaces,
                       [&](const v1::InterfaceStatus& each) {
                           totals.interfaces[each.interface().name()] = each;
                       }));
    return totals;
}

Sample compare(const Totals& before, const Totals& now, const v1::WatchFlowsResponse& flows) {
    Sample sample{.time = std::chrono::system_clock::now(),
                  .seconds = Seconds(now.time - before.time).count(),
                  .uptime_seconds = now.status.uptime_seconds(),
                  .active_flows = flows.active_flows(),
                  .flows = {flows.flows().begin(), flows.flows().end()}};
    const auto rate = [&](std::uint64_t from, std::uint64_t to) {
        return static_cast<double>(to >= from ? to - from : to) / sample.seconds;
    };
    for (const auto& [name, to] : now.interfaces) {
        const auto known = before.interfaces.find(name);
        const bool is_same =
            known != before.interfaces.end() && known->second.serial() == to.serial();
        const auto& from = is_same ? known->second : v1::InterfaceStatus::default_instance();
        sample.interfaces.push_back(
            {name, to.link_up(), rate(from.rx_packets(), to.rx_packets()),
             8 * rate(from.rx_bytes(), to.rx_bytes()), rate(from.tx_packets(), to.tx_packets()),
             8 * rate(from.tx_bytes(), to.tx_bytes()), rate(from.drops(), to.drops())});
    }
    for (int i = 0; i < std::min(before.status.workers_size(), now.status.workers_size()); ++i) {
        const v1::WorkerStatus& worker = now.status.workers(i);
        sample.workers.push_back({static_cast<std::size_t>(i),
                                  worker.has_cpu() ? std::optional(worker.cpu()) : std::nullopt,
                                  rate(before.status.workers(i).rx_packets(), worker.rx_packets()),
                                  worker.held_packets()});
    }
    return sample;
}

/// One stream's worth of samples. The data plane's watch of flows sets the pace.
class Session {
public:
    Session(const v1::WatchFlowsRequest& request, const std::stop_token& stop,
            const std::function<bool(Result<Sample>)>& take)
        : request_(request), take_(take), dataplane_(dataplane_daemon, stop) {}

    /// Succeeds when no more samples are wanted.
    Result<> run() {
        Result<bool> goes_on = true;
        const Result<> ended = dataplane_.with_stub([&](v1::Dataplane::Stub& stub,
                                                        grpc::ClientContext& context) {
            const auto stream = stub.WatchFlows(&context, request_);
            for (v1::WatchFlowsResponse flows; goes_on.value_or(false) && stream->Read(&flows);) {
                goes_on = step(flows);
            }
            if (!goes_on.value_or(false)) {
                context.TryCancel();
            }
            return stream->Finish();
        });
        if (!TRY(goes_on)) {
            return {};
        }
        TRY(ended);
        return fail(ErrorCode::unavailable, "the data plane ended the watch");
    }

    bool had_contact() const { return before_.has_value(); }

private:
    Result<bool> step(const v1::WatchFlowsResponse& flows) {
        // Samples that have piled up while this process was held would have no time between them.
        if (before_ && Seconds(std::chrono::steady_clock::now() - before_->time).count() <
                           request_.interval_seconds() / 4) {
            return true;
        }
        const Totals now = TRY(read_totals(dataplane_, request_.interface()));
        const std::optional<Totals> before = std::exchange(before_, now);
        return !before || before->status.instance_id() != now.status.instance_id() ||
               take_(compare(*before, now, flows));
    }

    const v1::WatchFlowsRequest& request_;
    const std::function<bool(Result<Sample>)>& take_;
    Dataplane dataplane_;
    std::optional<Totals> before_;
};

}  // namespace

Result<> follow(const v1::WatchFlowsRequest& request, const std::stop_token& stop,
                const std::function<bool(Result<Sample>)>& take) {
    const auto retry = std::chrono::duration_cast<std::chrono::microseconds>(
        Seconds(std::min(request.interval_seconds(), 1.0)));
    for (bool is_first = true;; is_first = false) {
        Session session(request, stop, take);
        const Result<> ended = session.run();
        if (ended || stop.stop_requested()) {
            return {};
        }
        if (is_first && !session.had_contact()) {
            return std::unexpected(ended.error());
        }
        if (!take(std::unexpected(ended.error())) || !pause_for(retry, stop)) {
            return {};
        }
    }
}

}  // namespace ramify::top
