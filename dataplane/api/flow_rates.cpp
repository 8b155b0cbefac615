#include "dataplane/api/flow_rates.hpp"

#include <map>
#include <thread>

#include "dataplane/tables/admission.hpp"
#include "rpc/codec.hpp"

namespace ramify {
namespace {

constexpr std::size_t flows_a_slice = 8192;
constexpr std::uint32_t most_ranked_flows = 1000;
constexpr std::uint32_t usual_ranked_flows = 20;
/// A sample is followed by a rest of at least so many times its own length.
constexpr int rest_after_sample = 4;

using Seconds = std::chrono::duration<double>;

}  // namespace

struct FlowMeter::Routes {
    static constexpr bool is_mft = false;

    static std::size_t end(const Tables& tables) { return tables.mroutes.id_end(); }

    static std::optional<Reading> read(const Tables& tables, std::size_t index) {
        const auto id = static_cast<RouteId>(index);
        const MrouteTable::Record& record = tables.mroutes.record(id);
        if (!record.live) {
            return std::nullopt;
        }
        const auto [packets, bytes] = tables.counters.route(id);
        return Reading{{packets, bytes, tables.counters.wrong_input(id)}, record.created.count()};
    }

    static bool uses(const Tables& tables, std::size_t index, InterfaceId interface) {
        return tables.mroutes.uses(static_cast<RouteId>(index), interface);
    }

    static void describe(const Tables& tables, std::size_t index, v1::FlowRate& flow) {
        const Mroute route = tables.mroutes.route(static_cast<RouteId>(index));
        flow.set_source(route.key.source_text());
        flow.set_group(route.key.groups.to_short_string());
        flow.set_input(route.input);
        flow.set_outputs(route.outputs.size());
    }
};

struct FlowMeter::MftEntries {
    static constexpr bool is_mft = true;

    static std::size_t end(const Tables& tables) { return tables.mft.records().size(); }

    static std::optional<Reading> read(const Tables& tables, std::size_t index) {
        const MftTable::Record& record = tables.mft.records()[index];
        if (record.row == nullptr) {
            return std::nullopt;
        }
        const MftCounts counts = tables.counters.mft(record.row->id);
        return Reading{{counts.traffic.packets, counts.traffic.bytes, counts.wrong_input},
                       static_cast<std::int64_t>(record.created.time_since_epoch().count())};
    }

    static bool uses(const Tables& tables, std::size_t index, InterfaceId interface) {
        return MftTable::uses(tables.mft.records()[index], interface);
    }

    static void describe(const Tables& tables, std::size_t index, v1::FlowRate& flow) {
        const MftEntry entry = tables.mft.entry(tables.mft.records()[index]);
        flow.set_source(entry.key.root.to_string());
        flow.set_group(entry.key.destination.to_string());
        flow.set_mft(true);
        flow.set_input(entry.input);
        flow.set_outputs(entry.receivers.size() +
                         (entry.gateway ? entry.gateway->outputs.size() : 0));
    }
};

/// The leaders by each of the three rates.
class FlowMeter::Ranking {
public:
    struct Flow {
        std::pair<bool, std::size_t> place;  ///< Whether in the MFT, and where.
        std::int64_t birth = 0;
        std::array<double, 3> rates{};
    };

    explicit Ranking(std::size_t limit) : limit_(limit) {}

    void add(const Flow& flow) {
        ++active_;
        for (std::size_t by = 0; by < leaders_.size(); ++by) {
            if (flow.rates[by] > to_beat_[by]) {
                leaders_[by].push_back(flow);
            }
        }
    }

    /// Forgets those that cannot lead any more. Of equals the first stay, so the choice is steady.
    void trim() {
        for (std::size_t by = 0; by < leaders_.size(); ++by) {
            if (std::vector<Flow>& flows = leaders_[by]; flows.size() > limit_) {
                std::ranges::nth_element(
                    flows, flows.begin() + static_cast<std::ptrdiff_t>(limit_ - 1), {},
                    [by](const Flow& flow) { return std::pair(-flow.rates[by], flow.place); });
                flows.resize(limit_);
                to_beat_[by] = flows.back().rates[by];
            }
        }
    }

    std::size_t active() const { return active_; }

    auto leaders() const {
        std::map<std::pair<bool, std::size_t>, Flow> all;
        for (const std::vector<Flow>& flows : leaders_) {
            for (const Flow& flow : flows) {
                all.emplace(flow.place, flow);
            }
        }
        return all;
    }

    /// Leaves out a flow that has gone since it was read.
    template <class Table>
    static void report(const Tables& tables, const Flow& flow, v1::WatchFlowsResponse& response) {
        const std::size_t index = flow.place.second;
        if (const auto now = Table::read(tables, index); now && now->birth == flow.birth) {
            v1::FlowRate& message = *response.add_flows();
            Table::describe(tables, index, message);
            message.set_packets_per_second(flow.rates[0]);
            message.set_bits_per_second(8 * flow.rates[1]);
            message.set_wrong_input_per_second(flow.rates[2]);
        }
    }

private:
    std::size_t limit_;
    std::size_t active_ = 0;
    std::array<std::vector<Flow>, 3> leaders_;
    std::array<double, 3> to_beat_{};
};

FlowMeter::FlowMeter(const Writer& writer, std::size_t limit, std::string interface)
    : writer_(writer), limit_(limit), interface_(std::move(interface)) {}

template <class Table>
void FlowMeter::read_slice(const Tables& tables, std::size_t first, Slice& slice,
                           Ranking& ranking) const {
    const Time now = Time::clock::now();
    const double seconds = Seconds(now - std::exchange(slice.read_at, now)).count();
    const auto* wanted = tables.interfaces.find(interface_);
    const std::size_t end = std::min(first + flows_a_slice, Table::end(tables));
    for (std::size_t index = first; index < end; ++index) {
        const std::optional<Reading> reading = Table::read(tables, index);
        if (!reading || reading->counts[0] + reading->counts[2] == 0) {
            continue;
        }
        slice.readings.resize(flows_a_slice);
        Reading before = std::exchange(slice.readings[index - first], *reading);
        if (before.birth != reading->birth ||
            !std::ranges::equal(before.counts, reading->counts, std::less_equal())) {
            before = {};
        }
        if (!sampled_at_ || before.counts == reading->counts ||
            !(wanted != nullptr ? Table::uses(tables, index, wanted->state->id)
                                : interface_.empty())) {
            continue;
        }
        Ranking::Flow flow{{Table::is_mft, index}, reading->birth};
        for (std::size_t by = 0; by < flow.rates.size(); ++by) {
            flow.rates[by] = static_cast<double>(reading->counts[by] - before.counts[by]) / seconds;
        }
        ranking.add(flow);
    }
}

template <class Table>
void FlowMeter::scan(std::vector<Slice>& slices, Ranking& ranking) {
    bool has_more = true;
    for (std::size_t number = 0; has_more; ++number) {
        if (number == slices.size()) {
            slices.push_back({.read_at = sampled_at_.value_or(Time())});
        }
        has_more = writer_.read([&](const Tables& tables, const Owners&) {
            read_slice<Table>(tables, number * flows_a_slice, slices[number], ranking);
            return (number + 1) * flows_a_slice < Table::end(tables);
        });
        ranking.trim();
        if (has_more) {
            // The writer's mutex is not fair, and a batch that waits for it needs time to wake.
            std::this_thread::sleep_for(std::chrono::microseconds(50));
        }
    }
}

v1::WatchFlowsResponse FlowMeter::sample() {
    const Time start = Time::clock::now();
    Ranking ranking(limit_);
    scan<Routes>(routes_, ranking);
    scan<MftEntries>(mft_entries_, ranking);

    v1::WatchFlowsResponse response;
    response.set_interval_seconds(Seconds(start - sampled_at_.value_or(start)).count());
    response.set_active_flows(ranking.active());
    sampled_at_ = start;
    for (const auto& leader : ranking.leaders()) {
        const auto report =
            leader.first.first ? Ranking::report<MftEntries> : Ranking::report<Routes>;
        writer_.read(
            [&](const Tables& tables, const Owners&) { report(tables, leader.second, response); });
    }
    return response;
}

Result<> watch_flows(Engine& engine, const v1::WatchFlowsRequest& request,
                     const std::function<bool(const v1::WatchFlowsResponse&)>& send,
                     const std::function<bool()>& is_cancelled) {
    using Steady = std::chrono::steady_clock;
    const double seconds = request.interval_seconds() == 0 ? 1 : request.interval_seconds();
    if (const bool is_in_range = seconds >= 0.1 && seconds <= 3600; !is_in_range) {
        return invalid("interval_seconds: {} is not from 0.1 to 3600", seconds);
    }
    const std::uint32_t limit = TRY(narrow("limit", request.limit(), most_ranked_flows));
    if (!request.interface().empty() && !engine.directory().find(request.interface())) {
        return unknown_interface(engine.directory(), request.interface());
    }
    const auto interval = std::chrono::duration_cast<Steady::duration>(Seconds(seconds));
    FlowMeter meter(engine.writer(), limit != 0 ? limit : usual_ranked_flows, request.interface());
    while (!is_cancelled()) {
        const auto start = Steady::now();
        const v1::WatchFlowsResponse sample = meter.sample();
        const auto next =
            start + std::max(interval, (Steady::now() - start) * (1 + rest_after_sample));
        if (!send(sample)) {
            break;
        }
        while (Steady::now() < next && !is_cancelled()) {
            std::this_thread::sleep_until(
                std::min(next, Steady::now() + std::chrono::milliseconds(100)));
        }
    }
    return fail(ErrorCode::unavailable, "the watch was cancelled");
}

}  // namespace ramify
