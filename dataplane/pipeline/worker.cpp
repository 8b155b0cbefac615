#include "dataplane/pipeline/worker.hpp"

#include <future>

#include <pthread.h>

#include "drivers/eal.hpp"

namespace ramify {
namespace {

using namespace std::chrono_literals;

/// Puts a worker to sleep when it has nothing to do.
class Sleeper {
public:
    Sleeper(const Pipeline& pipeline, Doorbell& doorbell)
        : pipeline_(pipeline), doorbell_(doorbell) {
        doorbell.watch_nothing();
        for (const Pipeline::Input& input : pipeline.inputs()) {
            if (const auto descriptor = input.port->wake_descriptor(input.queue)) {
                doorbell.watch(*descriptor);
            } else {
                is_woken_ = false;
            }
        }
    }

    void note_work(Instant now) { last_work_ = now; }

    void rest(Instant now, Rcu::Reader& reader) {
        const Ticks idle = now - last_work_;
        if (idle < 20us) {  // Packets come in trains, and waking up takes about this long.
            return;
        }
        // A device that cannot wake the worker is polled ever more slowly.
        Ticks longest = is_woken_ ? Ticks(1s) : std::min<Ticks>(idle / 8, 2ms);
        if (const auto deadline = pipeline_.next_deadline()) {
            longest = std::clamp(*deadline - now, Ticks::zero(), longest);
        }
        reader.go_offline();
        doorbell_.wait(std::chrono::ceil<std::chrono::nanoseconds>(longest));
        reader.go_online();
    }

private:
    const Pipeline& pipeline_;
    Doorbell& doorbell_;
    bool is_woken_ = true;
    Instant last_work_;
};

void take_place(const WorkerContext& context) {
    ::pthread_setname_np(::pthread_self(), fmt::format("worker-{}", context.index).c_str());
    const std::span<const unsigned> cpus = context.config.workers;
    if (!cpus.empty() && !run_on(cpus.subspan(context.index, 1))) {
        throw StartError("{}: Linux will not run a worker on CPU {}; choose another",
                         context.config.workers_origin, cpus[context.index]);
    }
}

void poll_without_rest(Pipeline& pipeline, Rcu::Reader& reader, Exchange& exchange,
                       const std::atomic<bool>& is_called) {
    while (!is_called.load(std::memory_order_acquire)) {
        pipeline.poll(Clock::now());
        reader.quiesce();
        if (pipeline.take_news()) {
            exchange.announce_reports();
        }
    }
}

void poll_and_rest(Pipeline& pipeline, Rcu::Reader& reader, Exchange& exchange, Doorbell& doorbell,
                   const std::atomic<bool>& is_called) {
    Sleeper sleeper(pipeline, doorbell);
    while (!is_called.load(std::memory_order_acquire)) {
        const Instant now = Clock::now();
        const bool worked = pipeline.poll(now);
        reader.quiesce();
        if (pipeline.take_news()) {
            exchange.announce_reports();
        }
        if (worked) {
            sleeper.note_work(now);
        } else {
            sleeper.rest(now, reader);
        }
    }
}

}  // namespace

Worker::Worker(const WorkerContext& context, Rcu& rcu, Exchange& exchange, QueueLocks& locks)
    : locks_(locks), doorbell_(exchange.mailboxes[context.index].doorbell) {
    std::promise<void> started;
    std::future<void> start = started.get_future();
    thread_ = std::jthread([this, context, &rcu, &exchange,
                            started = std::move(started)](const std::stop_token& stop) mutable {
        // In this order: DPDK notes the thread's CPU, and the pipeline's memory comes from there.
        std::optional<EalThread> known_to_dpdk;
        std::optional<Rcu::Reader> reader;
        std::optional<Pipeline> pipeline;
        try {
            take_place(context);
            known_to_dpdk.emplace();
            reader.emplace(rcu, context.index);
            pipeline.emplace(context, exchange, locks_);
        } catch (const std::exception&) {
            started.set_exception(std::current_exception());
            return;
        }
        started.set_value();
        run(context, *pipeline, *reader, exchange, stop);
    });
    start.get();
}

Worker::~Worker() {
    thread_.request_stop();
    is_called_ = true;
    doorbell_.ring();
}

void Worker::take_ports(std::span<Port* const> ports) {
    ports_ = ports;
    is_called_ = true;
    doorbell_.ring();
    is_called_.wait(true);
}

void Worker::run(const WorkerContext& context, Pipeline& pipeline, Rcu::Reader& reader,
                 Exchange& exchange, const std::stop_token& stop) {
    while (true) {
        if (context.config.idle == IdlePolicy::poll) {
            poll_without_rest(pipeline, reader, exchange, is_called_);
        } else {
            poll_and_rest(pipeline, reader, exchange, doorbell_, is_called_);
        }
        if (stop.stop_requested()) {
            return;
        }
        pipeline.take_ports(ports_, locks_);
        is_called_ = false;
        is_called_.notify_one();
    }
}

}  // namespace ramify
