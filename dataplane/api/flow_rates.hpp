#pragma once

#include <chrono>
#include <functional>
#include <vector>

#include <ramify/v1/dataplane.pb.h>

#include "dataplane/engine.hpp"

namespace ramify {

inline constexpr std::size_t most_flow_watches = 4;

/// Finds the busiest routes and MFT entries by comparing their counters from one sample to the
/// next. It holds the writer for a slice of a table at a time, and the workers know nothing of it.
class FlowMeter {
public:
    /// An empty `interface` selects all flows.
    FlowMeter(const Writer& writer, std::size_t limit, std::string interface);

    /// The first one only starts the count.
    v1::WatchFlowsResponse sample();

private:
    using Time = std::chrono::steady_clock::time_point;

    struct Reading {
        std::array<std::uint64_t, 3> counts{};  ///< Packets, bytes and wrong inputs.
        std::int64_t birth = 0;                 ///< Tells a flow from an earlier one with its id.
    };
    struct Slice {
        Time read_at;
        std::vector<Reading> readings;  ///< Empty until one of its flows has had a packet.
    };
    class Ranking;
    struct Routes;
    struct MftEntries;

    template <class Table>
    void scan(std::vector<Slice>& slices, Ranking& ranking);
    template <class Table>
    void read_slice(const Tables& tables, std::size_t first, Slice& slice, Ranking& ranking) const;

    const Writer& writer_;
    std::size_t limit_;
    std::string interface_;
    std::optional<Time> sampled_at_;
    std::vector<Slice> routes_;
    std::vector<Slice> mft_entries_;
};

/// Serves WatchFlows until `send` returns false or `is_cancelled` true.
Result<> watch_flows(Engine& engine, const v1::WatchFlowsRequest& request,
                     const std::function<bool(const v1::WatchFlowsResponse&)>& send,
                     const std::function<bool()>& is_cancelled);

}  // namespace ramify
