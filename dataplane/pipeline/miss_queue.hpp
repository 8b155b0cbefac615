#pragma once

#include <vector>

#include <boost/intrusive/list.hpp>
#include <boost/intrusive/slist.hpp>
#include <boost/intrusive/unordered_set.hpp>

#include "dataplane/pipeline/context.hpp"
#include "dataplane/pipeline/packet.hpp"
#include "dataplane/pipeline/reporter.hpp"

namespace ramify {

/// Keeps the first packets of flows that have no route, in memory that is fixed at the start.
/// A route with `others_miss` counts as none for the packets from outside its set.
///
/// Each flow is sure of a few packets, and competes for more. When there are too many flows, the
/// source that has the most loses its oldest.
class MissQueue {
public:
    using Released = boost::container::static_vector<Packet, limits::held_per_flow>;

    MissQueue(const WorkerContext& context, Reporter& reporter);
    MissQueue(const MissQueue&) = delete;
    MissQueue& operator=(const MissQueue&) = delete;
    ~MissQueue();

    /// The most buffers that it can hold.
    static std::size_t capacity(const DataplaneConfig& config);

    bool empty() const { return by_age_.empty(); }
    bool holds(FlowKey key) const { return by_key_.count(key.bits()) != 0; }
    /// When the oldest flow is given up. The queue must not be empty.
    Instant next_deadline() const { return by_age_.front().deadline; }

    /// Keeps or drops a packet that is a miss, and reports its flow if that is new.
    void hold(const Packet& packet);

    /// Takes out, in order, those packets of a flow that it holds which are misses no longer. The
    /// others keep their deadline.
    Released release(FlowKey key);

    /// Gives up flows whose time is over.
    void expire();

    /// False if a flow here may have a route by now.
    bool is_current() const {
        const TableVersion version = context_.tables.version();
        return empty() || (version.is_settled() && version == searched_ && !is_searching());
    }

    /// Whether `find_routed` has more to do.
    bool needs_search() const {
        return !empty() && (is_searching() || context_.tables.version() != searched_);
    }

    /// Looks at the next few flows, and gives those that have something to release now.
    boost::container::static_vector<FlowKey, burst_size> find_routed();

private:
    using Unchecked = boost::intrusive::link_mode<boost::intrusive::normal_link>;

    struct Held : boost::intrusive::slist_base_hook<Unchecked> {
        Packet packet{};
        std::uint32_t input_serial = 0;
    };
    using HeldList = boost::intrusive::slist<Held, boost::intrusive::cache_last<true>>;

    struct Pending : boost::intrusive::list_base_hook<Unchecked>,
                     boost::intrusive::unordered_set_base_hook<Unchecked> {
        boost::intrusive::list_member_hook<Unchecked> of_source;
        std::uint64_t key = 0;
        Instant deadline;
        HeldList packets;  ///< Empty only while it is unused.
    };
    using SourceList = boost::intrusive::list<
        Pending,
        boost::intrusive::member_hook<Pending, decltype(Pending::of_source), &Pending::of_source>>;
    struct KeyOf {
        using type = std::uint64_t;
        const type& operator()(const Pending& flow) const { return flow.key; }
    };
    using Index = boost::intrusive::unordered_set<Pending, boost::intrusive::key_of_value<KeyOf>,
                                                  boost::intrusive::hash<FlowHasher>>;

    bool is_searching() const { return search_cursor_ < flows_.size(); }
    SourceList& list_of_source(const Pending& flow);
    Pending& add_flow(FlowKey key);
    void give_up(Pending& flow, DropReason reason);
    void take_out(Pending& flow, auto&& selects, auto&& consume);

    const WorkerContext& context_;
    Reporter& reporter_;
    std::vector<Held> slots_;
    std::vector<Pending> flows_;
    std::vector<Index::bucket_type> buckets_;
    HeldList free_slots_;
    boost::intrusive::list<Pending> free_flows_;
    boost::intrusive::list<Pending> by_age_;
    std::array<SourceList, 256> by_source_;      ///< By hash, and then by age.
    SourceList* greediest_ = by_source_.data();  ///< The longest, when a flow was last added.
    Index by_key_;
    std::size_t surplus_left_ = limits::held_surplus;
    TableVersion searched_;
    std::size_t search_cursor_;
};

}  // namespace ramify
