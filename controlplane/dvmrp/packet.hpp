#pragma once

#include <variant>
#include <vector>

#include "controlplane/core/message.hpp"
#include "controlplane/dvmrp/advert.hpp"

/// The messages of draft-ietf-idmr-dvmrp-v3-11, whose sections the comments in this folder cite.
namespace ramify::control::dvmrp {

/// Section 3.2.1.
namespace capability {
inline constexpr std::uint8_t prune = 0x02;
inline constexpr std::uint8_t generation_id = 0x04;
inline constexpr std::uint8_t mtrace = 0x08;
inline constexpr std::uint8_t netmask = 0x20;
inline constexpr std::uint8_t ours = prune | generation_id | mtrace | netmask;
}  // namespace capability

struct Version {
    std::uint8_t major = 3;
    std::uint8_t minor = 0xff;

    auto operator<=>(const Version&) const = default;
};

struct Probe {
    std::uint32_t generation_id = 0;  ///< 0 from routers too old to have one.
    std::vector<Address> neighbors;

    bool operator==(const Probe&) const = default;
};

struct Report {
    std::vector<Advert> routes;
    std::size_t illegal = 0;  ///< Routes that were left out, as section 3.4.6 asks.

    bool operator==(const Report&) const = default;
};

/// The traffic that a prune or a graft is about.
struct Subject {
    Address source;
    Group group;
    std::optional<std::uint8_t> length;  ///< Of the netmask. Without one, the source's route.

    bool operator==(const Subject&) const = default;
};

struct Prune {
    Subject subject;
    std::chrono::seconds lifetime{};

    bool operator==(const Prune&) const = default;
};

struct Graft {
    Subject subject;
    bool operator==(const Graft&) const = default;
};

struct GraftAck {
    Subject subject;
    bool operator==(const GraftAck&) const = default;
};

/// What mrinfo sends (appendix B).
struct AskNeighbors {
    bool operator==(const AskNeighbors&) const = default;
};

struct NeighborList {
    static constexpr std::uint8_t tunnel = 0x01;
    static constexpr std::uint8_t source_route = 0x02;
    static constexpr std::uint8_t down = 0x10;
    static constexpr std::uint8_t disabled = 0x20;
    static constexpr std::uint8_t querier = 0x40;
    static constexpr std::uint8_t leaf = 0x80;

    struct Item {
        Address address;
        std::uint8_t metric = 0;
        std::uint8_t threshold = 0;
        std::uint8_t flags = 0;
        std::vector<Address> neighbors;  ///< At most 255.

        std::size_t size() const { return 8 + (4 * neighbors.size()); }
        bool operator==(const Item&) const = default;
    };

    std::vector<Item> interfaces;
    bool operator==(const NeighborList&) const = default;
};

struct Packet {
    using Body = std::variant<Probe, Report, Prune, Graft, GraftAck, AskNeighbors, NeighborList>;
    static constexpr std::size_t header_size = 8;

    Body body;
    std::uint8_t capabilities = 0;
    Version version;

    static Parsed<Packet> parse(Bytes message);
    /// With no checksum yet. A report's routes must all be source networks.
    Octets serialise() const;
    bool operator==(const Packet&) const = default;
};

/// Sorts routes, and splits them into reports of at most `size` bytes each.
std::vector<Report> pack_reports(std::vector<Advert> routes, std::size_t size);

}  // namespace ramify::control::dvmrp
