#pragma once

#include "common/wire.hpp"
#include "controlplane/core/core.hpp"

/// The IP around OSPF. One LSA can be longer than a link's MTU, and the data plane neither
/// fragments nor reassembles the control plane's packets.
namespace ramify::control::ospf {

struct Datagram {
    Address source;
    Address destination;
    Bytes payload;

    /// One IP packet, or its fragments (RFC 2328 appendix A.1).
    std::vector<Octets> to_ip_packets(std::size_t mtu, std::uint16_t identification) const;
};

class Reassembler {
public:
    static constexpr std::size_t most_datagrams = 64;
    static constexpr std::chrono::seconds patience{5};

    explicit Reassembler(Core& core) : core_(core) {}

    /// The whole payload, if this fragment completes one.
    std::optional<Octets> add(const Link& link, const Ipv4Packet& fragment);
    void forget(const Link& link);

private:
    static constexpr std::size_t most_fragments = 2048;

    struct Key {
        LinkId link{};
        Address source;
        Address destination;
        std::uint16_t identification = 0;

        auto operator<=>(const Key&) const = default;
    };

    struct Partial {
        Partial(const Link& its_link, Scheduler& scheduler, std::function<void()> expire)
            : link(its_link), timer(scheduler, std::move(expire)) {}

        /// False if it contradicts the others.
        bool add(std::size_t offset, Bytes data, bool is_last);

        const Link& link;
        Timer timer;
        std::map<std::size_t, Octets> pieces;  ///< By offset.
        std::size_t held = 0;
        std::optional<std::size_t> size;
    };

    void give_up(Key key);

    Core& core_;
    std::map<Key, Partial> partials_;
};

}  // namespace ramify::control::ospf
