#pragma once

#include <cstdint>
#include <optional>
#include <span>
#include <vector>

#include <linux/netlink.h>
#include <linux/rtnetlink.h>

#include "common/file_descriptor.hpp"
#include "controlplane/host/netlink.hpp"
#include "controlplane/host/twin.hpp"

namespace ramify::control::host {

enum class Table : std::uint8_t { links, rules, nexthops, routes, addresses, neighbors };

/// An rtnetlink socket that never waits.
class Socket {
public:
    /// It hears of every change to the tables `followed`. Throws StartError.
    explicit Socket(std::span<const Table> followed = {});

    int descriptor() const { return socket_.get(); }

    Result<> send(const nlmsghdr& request) const;
    /// Any number of requests, one after the other.
    Result<> send(Bytes requests) const;
    /// Asks for all of a table. Linux makes each part of the answer when the one before is read.
    Result<> request_dump(Table table) const;
    /// The messages of the next datagram; none if there is none. A failure means that some are
    /// lost.
    Result<std::vector<netlink::Message>> receive();
    /// Empties the queue.
    void discard() const;

private:
    FileDescriptor socket_;
    std::vector<std::uint8_t> buffer_;
};

bool has_device(int index);

/// A command for a route in the main table.
struct RouteChange {
    enum class Kind : std::uint8_t { add, replace, remove };

    struct Hop {
        static Hop over(const Twin& twin, std::optional<Address> gateway);

        int index = 0;
        std::optional<Address> gateway;
        bool on_link = false;  ///< The gateway is outside the device's subnets.
    };

    Kind kind{};
    Prefix prefix;
    std::uint32_t metric = 0;
    std::vector<Hop> hops;  ///< None for a blackhole. At most limits::next_hops.
    std::uint8_t protocol = RTPROT_OSPF;
};

/// The questions and commands that Linux answers at once. What is not there, be it a device, an
/// address or a neighbour, gives ErrorCode::not_found.
class Kernel {
public:
    /// The `protocol` of the addresses that `add_address` adds. Linux keeps it since 5.18.
    static constexpr std::uint8_t own_protocol = 82;
    /// For one `change_routes`. Fewer than a feed reads in a turn, so that their echoes never
    /// overrun it, and few enough that the answers fit the smallest socket if all fail.
    static constexpr std::size_t most_changes = 128;

    /// Makes the device one of a router's. No setting of any other device changes.
    Result<> make_routed(int index);

    Result<std::vector<netlink::LinkAddress>> addresses(int index);
    Result<> add_address(int index, InterfaceAddress address);
    Result<> remove_address(const netlink::LinkAddress& address);

    Result<netlink::ArpEntry> neighbor(int index, Address address);
    /// Does what a packet for the neighbour would: starts ARP, unless it was heard from of late.
    /// It makes a permanent entry an ordinary one.
    Result<> use_neighbor(int index, Address address);

    /// Makes the changes in one system call, and returns the outcome of each. A route that is there
    /// to `add` already, or is not there to `remove`, is no failure.
    std::vector<Result<>> change_routes(std::span<const RouteChange> changes);

private:
    Result<std::vector<netlink::Message>> ask(const nlmsghdr& request);

    Socket socket_;
};

}  // namespace ramify::control::host
