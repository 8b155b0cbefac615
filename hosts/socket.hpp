#pragma once

#include <optional>
#include <vector>

#include <netinet/in.h>

#include "common/address.hpp"
#include "common/bytes.hpp"
#include "common/file_descriptor.hpp"

namespace ramify::hosts {

sockaddr_in to_socket_address(Endpoint endpoint);
Endpoint from_socket_address(const sockaddr_in& address);

/// A UDP socket that never blocks, and whose packets routers may fragment. Any thread may send
/// while one receives.
class UdpSocket {
public:
    struct Arrival {
        Endpoint source;
        Endpoint destination;
        bool is_unicast = false;
        std::optional<Address> root;  ///< From the root option.
        Bytes payload;                ///< Valid until the next `receive`.
    };

    struct Departure {
        Address source;  ///< Zero lets Linux choose.
        Endpoint destination;
        Bytes head;
        Bytes body;
    };

    static constexpr std::size_t most_at_once = 64;

    static Result<UdpSocket> open(Endpoint local);
    /// Joins an IP multicast group on the interface that has the address `own`.
    static Result<UdpSocket> join(Endpoint group, Address own);

    std::optional<Arrival> receive();
    /// How many went, from the first on; or, if the first did not, its errno.
    std::expected<std::size_t, int> send(std::span<const Departure> departures) const;
    /// 0, or an errno.
    int send(const Departure& departure) const;

    int descriptor() const { return descriptor_.get(); }
    Endpoint local() const { return local_; }
    /// The packets that Linux has dropped because nobody read them in time.
    std::uint32_t overflows() const;

private:
    FileDescriptor descriptor_;
    Endpoint local_;
    std::vector<std::uint8_t> buffer_;
};

}  // namespace ramify::hosts
