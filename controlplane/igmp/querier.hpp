#pragma once

#include <map>

#include "controlplane/igmp/context.hpp"
#include "controlplane/igmp/timing.hpp"

namespace ramify::control::igmp {

/// The election of a link's querier (RFC 3376 section 6.6.2), and this router's queries.
class Querier {
public:
    /// A router that would win against this one, and has queried lately.
    struct Rival {
        Timing timing;
        Time expires;
    };
    /// The first is the querier. The others are kept so that its heir is known as soon as it has
    /// timed out, even if the heir's first query came a moment before.
    using Rivals = std::map<Address, Rival>;
    static constexpr std::size_t most_rivals = 8;

    explicit Querier(Context context);

    /// Forgets the other routers and begins with the startup queries.
    void start();
    void stop();
    /// `sender` is a router on the link.
    void receive(Address sender, const Query& query);

    /// Sends a general query out of turn, if this router is the querier.
    void ask_all();
    /// Sends a last-member query, even if another router has won since the first of its series.
    void ask(Group group, std::vector<Address> sources, bool suppress);

    bool is_elected() const { return querying_.running(); }
    const Rivals& rivals() const { return rivals_; }
    Duration next_query() const { return querying_.remaining(); }
    Timing timing() const;

    Signal<const Query&> sent;

private:
    Timing own_timing() const;
    bool loses_to(Address other) const;
    void elect();
    void query_periodically();
    void send(Query query);

    Context context_;
    bool running_ = false;
    unsigned startup_queries_ = 0;  ///< That are yet to be sent.
    Rivals rivals_;
    Timer querying_;
    Timer electing_;
};

}  // namespace ramify::control::igmp
