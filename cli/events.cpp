#include "cli/events.hpp"

#include <mutex>
#include <thread>

#include <ramify/control/v1/control.grpc.pb.h>
#include <ramify/v1/dataplane.grpc.pb.h>

#include "cli/client.hpp"
#include "cli/connection.hpp"
#include "cli/event_views.hpp"
#include "cli/terminal.hpp"

namespace ramify::events {
namespace {

using Control = control::v1::Control;

constexpr std::chrono::milliseconds retry_time{250};

/// Follows three streams, each on a thread, and prints their events as they come.
class Follower {
public:
    Follower(const Options& options, Filter filter, bool json)
        : options_(options), filter_(std::move(filter)), json_(json) {}

    Result<> run() {
        Stream stream{"dataplane"};
        Result<> ended = subscribe(stream);
        if (!stream.is_connected) {
            return ended;
        }
        while (await_retry(stream, ended)) {
            ended = subscribe(stream);
        }
        watchers_.clear();
        return outcome_;
    }

private:
    struct Stream {
        std::string_view name;
        bool is_connected = false;
        bool has_failed = false;
        bool has_told_failure = false;
    };

    Result<> subscribe(Stream& stream) {
        v1::SubscribeRequest request;
        *request.mutable_subscription() = filter_.subscription();
        return Connection<v1::Dataplane>(dataplane_daemon, end_.get_token())
            .with_stub([&](v1::Dataplane::Stub& stub, grpc::ClientContext& context) {
                const auto call = stub.Subscribe(&context);
                call->WriteLast(request, {});
                for (v1::Event event; call->Read(&event);) {
                    if (event.has_subscribed()) {
                        note_connection(stream);
                        start_watchers();
                    }
                    tell(event_of(event));
                }
                return call->Finish();
            });
    }

    /// They wait for the subscription, whose limit thus also keeps watches free for gateways.
    void start_watchers() {
        if (!watchers_.empty()) {
            return;
        }
        if (filter_.wants(Kind::membership)) {
            watchers_.emplace_back([this] {
                follow<control::v1::WatchMembershipResponse>({"membership"},
                                                             &Control::Stub::WatchMembership);
            });
        }
        if (filter_.wants(Kind::adjacency)) {
            watchers_.emplace_back([this] {
                follow<control::v1::WatchTopologyResponse>({"adjacency"},
                                                           &Control::Stub::WatchTopology);
            });
        }
    }

    template <class Page>
    void follow(Stream stream, auto method) {
        Result<> ended = watch<Page>(stream, method);
        // A router need not have a control plane, so its absence is news only if it was asked for.
        stream.has_told_failure = !stream.is_connected && options_.kinds.empty() && !ended &&
                                  ended.error().code == ErrorCode::unavailable;
        while (await_retry(stream, ended)) {
            ended = watch<Page>(stream, method);
        }
    }

    /// The first snapshot is the past. A later one stands in for the changes that were missed.
    template <class Page>
    Result<> watch(Stream& stream, auto method) {
        return Connection<Control>(control_daemon, end_.get_token())
            .with_stub([&](Control::Stub& stub, grpc::ClientContext& context) {
                const auto pages = (stub.*method)(&context, control::v1::WatchRequest());
                for (Page page; pages->Read(&page);) {
                    if (stream.has_failed || page.snapshot_done()) {
                        note_connection(stream);
                    }
                    for (int i = 0; stream.is_connected && i < page.changes_size(); ++i) {
                        tell(event_of(page.changes(i)));
                    }
                }
                return pages->Finish();
            });
    }

    void note_connection(Stream& stream) {
        if (!std::exchange(stream.is_connected, true)) {
            stream.has_told_failure = false;
            tell(connected(stream.name));
        }
    }

    /// False at the command's end.
    bool await_retry(Stream& stream, const Result<>& ended) {
        stream.is_connected = false;
        stream.has_failed = true;
        if (!std::exchange(stream.has_told_failure, true)) {
            tell(disconnected(stream.name, ended ? Error{.message = "it ended"} : ended.error()));
        }
        return pause_for(retry_time, end_.get_token());
    }

    void tell(const std::optional<Event>& event) {
        if (!event || !filter_.passes(*event)) {
            return;
        }
        const std::scoped_lock lock(mutex_);
        if (end_.stop_requested()) {
            return;
        }
        if (!put(stdout, line_of(*event, json_))) {
            outcome_ = invalid("cannot write the output: {}", errno_text());
        }
        if (!outcome_ || (!event->is_about_stream() && ++told_ == options_.count)) {
            end_.request_stop();
        }
    }

    const Options& options_;
    Filter filter_;
    bool json_;
    std::stop_source end_;
    std::mutex mutex_;
    std::uint64_t told_ = 0;
    Result<> outcome_;
    std::vector<std::jthread> watchers_;
};

}  // namespace

Result<> run(const Options& options, bool json) {
    Filter filter = TRY(Filter::parse(options));
    if (!options.interface.empty()) {
        // A misspelt name would be met with silence.
        v1::ListInterfacesRequest named;
        named.set_name(options.interface);
        TRY(DataplaneClient().list(named, [](const v1::InterfaceStatus&) {}));
    }
    return Follower(options, std::move(filter), json).run();
}

}  // namespace ramify::events
