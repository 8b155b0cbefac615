#pragma once

#include "controlplane/ospf/lsa_wire.hpp"

/// OSPF's packets: RFC 2328 appendix A.3.
namespace ramify::control::ospf {

inline constexpr Address all_spf_routers{0xe000'0005};
inline constexpr Address all_d_routers{0xe000'0006};

inline constexpr std::size_t packet_header_size = 24;

struct Hello {
    Address mask;
    std::uint16_t hello_interval = 0;
    std::uint8_t options = 0;
    std::uint8_t priority = 0;
    std::uint32_t dead_interval = 0;
    Address dr;
    Address backup;
    std::vector<RouterId> neighbors;

    bool operator==(const Hello&) const = default;
};

struct Description {
    static constexpr std::size_t fixed_size = 8;

    std::uint16_t mtu = 0;
    std::uint8_t options = 0;
    bool init = false;
    bool more = false;
    bool master = false;
    std::uint32_t sequence = 0;
    std::vector<LsaHeader> headers;

    bool operator==(const Description&) const = default;
};

struct LsRequest {
    static constexpr std::size_t item_size = 12;

    std::vector<LsaKey> keys;

    bool operator==(const LsRequest&) const = default;
};

struct LsUpdate {
    static constexpr std::size_t fixed_size = 4;

    /// Only its length has been checked, because a bad LSA does not spoil the others.
    struct Item {
        LsaHeader header;
        Bytes octets;  ///< All of it. The age that counts is the header's.

        bool operator==(const Item& other) const {
            return header == other.header &&
                   std::ranges::equal(octets.subspan(lsa_header_size),
                                      other.octets.subspan(lsa_header_size));
        }
    };

    std::vector<Item> lsas;

    bool operator==(const LsUpdate&) const = default;
};

struct LsAck {
    std::vector<LsaHeader> headers;

    bool operator==(const LsAck&) const = default;
};

struct Packet {
    /// In the order of their type numbers.
    using Body = std::variant<Hello, Description, LsRequest, LsUpdate, LsAck>;

    RouterId router;
    AreaId area;
    Body body;

    /// As much of an IP payload as the header counts, which leaves out a digest or other trailer.
    static Parsed<Bytes> delimit(Bytes payload);
    /// Checks neither checksum nor digest. An update points into `payload`.
    static Parsed<Packet> parse(Bytes payload);
    /// For `seal` to finish.
    Octets serialise() const;

    bool operator==(const Packet&) const = default;
};

}  // namespace ramify::control::ospf
