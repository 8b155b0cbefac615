#pragma once

#include <vector>

#include <boost/intrusive/list.hpp>

#include "dataplane/pipeline/reporter.hpp"
#include "dataplane/pipeline/transmitter.hpp"
#include "dataplane/tables/exit.hpp"

namespace ramify {

/// Gives frames their next hop's Ethernet address and sends them. Those whose neighbour is unknown
/// wait for it, in memory that is fixed at the start, and then leave in order.
class Resolver {
public:
    Resolver(const WorkerContext& context, Reporter& reporter, Transmitter& transmitter);
    Resolver(const Resolver&) = delete;
    Resolver& operator=(const Resolver&) = delete;
    ~Resolver();

    /// Takes over an untagged frame for the exit's carrier. `input` is given for a received frame
    /// in which only the TTL has changed: if that waits in vain, Linux may tell its sender.
    void send(rte_mbuf* buffer, const Exit& exit, const InterfaceState* input = nullptr);

    /// For a frame that is about to go to a known neighbour without `send`.
    void note_use(const InterfaceState& output, Address address,
                  const NeighborTable::Resolved& neighbor);

    bool empty() const { return by_age_.empty(); }
    /// When the oldest neighbour is given up. It must not be empty.
    Instant next_deadline() const { return by_age_.front().deadline; }
    /// Sends the frames whose neighbours have come, and gives up those whose time is over.
    void tend();

private:
    struct Held {
        rte_mbuf* buffer;
        std::optional<InterfaceId> input;
        std::uint32_t input_serial;
    };

    struct Awaited : boost::intrusive::list_base_hook<
                         boost::intrusive::link_mode<boost::intrusive::normal_link>> {
        NeighborTable::Key key;
        std::uint32_t serial = 0;  ///< Of the key's interface.
        Instant deadline;
        boost::container::static_vector<Held, limits::held_per_neighbor> frames;
    };

    Awaited* find(const InterfaceState& output, Address neighbor);
    void hold(rte_mbuf* buffer, const Exit& exit, const InterfaceState* input);
    Awaited& add(const InterfaceState& output, Address neighbor);
    void release(Awaited& awaited, const InterfaceState& output, MacAddress mac);
    void give_up(Awaited& awaited, DropReason reason);
    void return_to_host(const Held& held);
    void remove(Awaited& awaited);

    const WorkerContext& context_;
    Reporter& reporter_;
    Transmitter& transmitter_;
    std::vector<Awaited> slots_;
    boost::intrusive::list<Awaited> free_;
    boost::intrusive::list<Awaited> by_age_;
    std::size_t held_ = 0;
    TableVersion searched_;
};

}  // namespace ramify
