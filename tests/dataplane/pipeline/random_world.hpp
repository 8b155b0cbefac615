#pragma once

#include <random>

#include "tests/support/rig.hpp"

namespace ramify::test {

/// Makes up changes and frames from a few addresses, so that they often concern each other.
class RandomWorld {
public:
    explicit RandomWorld(unsigned seed) : random_(seed) {}

    /// Some of these a data plane refuses.
    Change change();
    Datagram clean_datagram();
    /// Frames for one port: alike or mixed, and sound or not.
    std::vector<Octets> frames(std::size_t port);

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
    Octets options();
    Datagram odd_datagram();
    void damage(Octets& frame, std::size_t port);

    std::mt19937 random_;
};

}  // namespace ramify::test
