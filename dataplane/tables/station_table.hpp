#pragma once

#include <array>
#include <atomic>
#include <optional>

#include "dataplane/tables/clock.hpp"
#include "dataplane/tables/flow_table.hpp"

namespace ramify {

/// A port's place in its bridge, below limits::bridge_ports.
enum class PortNumber : std::uint8_t {};

/// An Ethernet address as it lies in a frame, in the low 48 bits.
enum class WireMac : std::uint64_t {};

inline WireMac wire_mac(MacAddress mac) {
    return WireMac{std::byteswap(mac.bits()) >> 16U};
}
inline MacAddress mac_of(WireMac mac) {
    return MacAddress::from_bits(std::byteswap(index_of(mac)) >> 16U);
}

/// The stations that one bridge has learned. It is the one table that workers write, and none waits
/// for another: a station and its port are one word, which changes by compare-and-swap. The worst
/// that a lost race does is to leave a station unknown, or at its old port, until its next frame.
class StationTable {
public:
    /// A time, or a span of it. A busy station's line is thus written ten times a second at most.
    using Tenths = std::chrono::duration<std::uint32_t, std::deci>;
    static Tenths tenths_of(Instant now) {
        return Tenths(std::chrono::floor<std::chrono::duration<std::int64_t, std::deci>>(
                          now.time_since_epoch())
                          .count());
    }

    struct Station {
        WireMac mac;
        PortNumber port;
        Tenths age;
    };

    /// The bucket at which the search for an address starts.
    enum class Home : std::uint32_t {};

    StationTable(std::size_t capacity, FlowHasher hash);

    std::size_t size() const { return size_.load(std::memory_order_relaxed); }
    std::size_t capacity() const { return capacity_; }

    Home home_of(WireMac mac) const { return Home{hash_(index_of(mac)) & last_}; }
    void prefetch(Home home) const { __builtin_prefetch(&buckets_[index_of(home)]); }

    /// The station's port, unless it is unknown or has been silent for `ageing`.
    std::optional<PortNumber> find(WireMac mac, Home home, Tenths now, Tenths ageing) const {
        const Found found = search(mac, home);
        if (found.word == 0 || age_of(*found.bucket, found.slot, now) >= ageing) {
            return std::nullopt;
        }
        return port_in(found.word);
    }

    /// Notes a frame from a station. False if it is not known.
    bool refresh(WireMac mac, Home home, PortNumber port, Tenths now) {
        Found found = search(mac, home);
        if (found.word == 0) {
            return false;
        }
        if (age_of(*found.bucket, found.slot, now) != Tenths::zero()) {
            found.bucket->heard[found.slot].store(now.count(), std::memory_order_relaxed);
        }
        if (const std::uint64_t word = word_of(mac, port); word != found.word) [[unlikely]] {
            found.bucket->words[found.slot].compare_exchange_strong(found.word, word);
        }
        return true;
    }

    /// Learns a station that `refresh` did not know. False if there is no room.
    bool add(WireMac mac, Home home, PortNumber port, Tenths now);

    /// The rest is for any thread. Forgets the stations that match, and returns how many.
    std::size_t forget_if(Tenths now, auto&& matches) {
        std::size_t count = 0;
        for (std::size_t index = 0; index < bucket_count() && size() != 0; ++index) {
            for (std::size_t slot = 0; slot < slots; ++slot) {
                const std::uint64_t word = buckets_[index].words[slot].load();
                if (word != 0 && matches(station_at(index, slot, word, now)) &&
                    remove(index, slot, word)) {
                    ++count;
                }
            }
        }
        return count;
    }
    void forget(WireMac mac) { remove_copies(mac, 0); }

    /// Stations never move between buckets, so a list can be made a bucket at a time.
    std::size_t bucket_count() const { return buckets_.size(); }
    void for_each_in(std::size_t index, Tenths now, auto&& visit) const {
        for (std::size_t slot = 0; slot < slots; ++slot) {
            if (const std::uint64_t word = buckets_[index].words[slot].load(); word != 0) {
                visit(station_at(index, slot, word, now));
            }
        }
    }

private:
    static constexpr std::size_t slots = 5;
    static constexpr std::size_t longest_search = 16;  ///< In buckets.
    static constexpr unsigned port_shift = 48;

    struct alignas(64) Bucket {
        std::array<std::atomic<std::uint64_t>, slots> words;  ///< 0 for a free slot.
        std::array<std::atomic<std::uint32_t>, slots> heard;
        std::atomic<std::uint32_t> passed;  ///< How many found it full, and lie further on.
    };

    struct Found {
        Bucket* bucket = nullptr;
        std::size_t slot = 0;
        std::uint64_t word = 0;
    };

    static std::uint64_t word_of(WireMac mac, PortNumber port) {
        return index_of(mac) | index_of(port) << port_shift;
    }
    static WireMac mac_in(std::uint64_t word) { return WireMac{word & ((1ULL << port_shift) - 1)}; }
    static PortNumber port_in(std::uint64_t word) {
        return static_cast<PortNumber>(word >> port_shift);
    }

    /// Another worker's `now` can be a little later.
    static Tenths age_of(const Bucket& bucket, std::size_t slot, Tenths now) {
        const std::uint32_t heard = bucket.heard[slot].load(std::memory_order_relaxed);
        return Tenths(std::max(static_cast<std::int32_t>(now.count() - heard), 0));
    }

    Station station_at(std::size_t index, std::size_t slot, std::uint64_t word, Tenths now) const {
        return {mac_in(word), port_in(word), age_of(buckets_[index], slot, now)};
    }

    Found search(WireMac mac, Home home) const {
        for (std::size_t step = 0; step < longest_search; ++step) {
            Bucket& bucket = buckets_[(index_of(home) + step) & last_];
            for (std::size_t slot = 0; slot < slots; ++slot) {
                const std::uint64_t word = bucket.words[slot].load(std::memory_order_acquire);
                if (mac_in(word) == mac) {
                    return {&bucket, slot, word};
                }
            }
            if (bucket.passed.load(std::memory_order_relaxed) == 0) {
                break;
            }
        }
        return {};
    }

    bool remove(std::size_t index, std::size_t slot, std::uint64_t word);
    void remove_copies(WireMac mac, std::size_t kept);
    void release(Home home, std::size_t steps);

    mutable PageArray<Bucket> buckets_;
    std::uint32_t last_;
    FlowHasher hash_;
    std::size_t capacity_;
    alignas(64) std::atomic<std::size_t> size_ = 0;
};

}  // namespace ramify
