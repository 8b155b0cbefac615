#pragma once

#include <bitset>
#include <list>
#include <string>

#include "common/reunite_wire.hpp"
#include "controlplane/core/scheduler.hpp"
#include "hosts/window.hpp"

/// Datagrams into pieces and back, with no I/O.
namespace ramify::hosts {

struct Piece {
    std::array<std::uint8_t, reunite_wire::DataHeader::size> header{};
    Bytes body;  ///< A part of the datagram.
};

/// Numbers the pieces of one stream.
class Cutter {
public:
    static constexpr std::uint16_t least_mtu = 576;

    /// No piece makes an IP packet longer than `mtu`.
    Cutter(std::uint16_t mtu, std::uint32_t stream, std::uint32_t first_sequence);

    /// `datagram` has up to udp::max_payload bytes.
    std::vector<Piece> cut(Bytes datagram);

private:
    std::size_t room_;
    std::uint32_t stream_;
    std::uint32_t sequence_;
};

/// Gives each datagram once, when its last piece comes. It does not restore their order.
class Assembler {
public:
    static constexpr std::size_t most_partial = 64;
    static constexpr Duration patience = std::chrono::seconds(5);

    Assembler(control::Scheduler& scheduler, control::Counters& counters,
              std::uint32_t window = Window::usual_span);

    /// Returns the datagram that this completes.
    std::optional<std::string> take(Bytes udp_payload);

private:
    static constexpr std::size_t unit = 8;

    struct Partial {
        std::uint32_t stream = 0;
        std::uint32_t first_sequence = 0;
        control::Time expiry;
        std::string bytes;
        std::size_t filled = 0;
        std::bitset<(udp::max_payload / unit) + 1> units;

        /// False if the piece contradicts the others.
        bool add(const reunite_wire::DataHeader& header, Bytes body);
    };

    std::list<Partial>::iterator find(const reunite_wire::DataHeader& header);
    void expire();

    control::Scheduler& scheduler_;
    control::Counters& counters_;
    Window window_;
    std::list<Partial> partial_;  ///< The oldest first.
    control::Timer expiry_;
};

/// The root that one of a packet's IP options names.
std::optional<Address> find_root_option(Bytes ip_options);

}  // namespace ramify::hosts
