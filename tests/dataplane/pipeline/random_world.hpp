#pragma once

#include <random>

#include "tests/support/rig.hpp"

namespace ramify::test {

/// Makes up changes and frames from a few addresses, so that they often concern each other.
class RandomWorld {
public:
    explicit RandomWorld(unsigned seed) : random_(seed) {}

    void reseed(unsigned seed) { random_.seed(seed); }

    /// Some of these a data plane refuses.
    Change change();
    Datagram clean_datagram();
    /// Frames for one port: alike or mixed, and sound or not.
    std::vector<Octets> frames(std::size_t port);
    /// The same for unicast UDP, much of which MFT entries match.
    std::vector<Octets> reunite_frames(std::size_t port);
    Change reunite_change();
    /// Gives the changes that make the bridges b0 and b1, which routes then name too.
    std::vector<Change> start_bridging();
    Change bridge_change();
    std::vector<Octets> bridge_frames(std::size_t port);

    std::size_t below(std::size_t end) { return random_() % end; }
    bool one_in(std::size_t count) { return below(count) == 0; }
    template <class T>
    T pick(std::initializer_list<T> choices) {
        return choices.begin()[below(choices.size())];
    }

private:
    std::string interface_name();
    Address source();
    Address group();
    Address destination();
    TunnelLink tunnel(std::size_t number);
    Interface interface();
    Entry unicast_entry();
    Datagram in_a_tunnel(const Datagram& packet);
    Mroute mroute();
    MftKey mft_key();
    MftEntry mft_entry();
    Octets reunite_payload();
    Datagram reunite_datagram(const MftKey& key, bool sound);
    std::string bridge_name();
    Interface bridge();
    MacAddress station();
    MacAddress ethernet_group();
    Octets protocol_frame(std::optional<std::uint16_t> tag);
    Octets options();
    Datagram odd_datagram();
    void damage(Octets& frame, std::size_t port);

    std::mt19937 random_;
    bool has_bridges_ = false;
};

}  // namespace ramify::test
