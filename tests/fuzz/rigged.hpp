#pragma once

#include "drivers/cpus.hpp"
#include "drivers/eal.hpp"
#include "tests/dataplane/pipeline/random_world.hpp"
#include "tests/fuzz/target.hpp"

/// What the targets share that run on a Rig.
///
/// Their input is a list of steps. Each names a seed, from which RandomWorld makes something that
/// is likely to be accepted, and then edits of that. So the shortest input gets deep, and the edits
/// can still lead anywhere.
namespace ramify::fuzzing {

/// Starts DPDK, with no device, and makes the rig's own checks stop the fuzzer.
inline void prepare_for_rigs() {
    static const Eal eal({
        .control_cpus = value_or_throw(control_cpus({})),
        .hugepages = false,
        .memory_bytes = 256U << 20U,
        .runtime_directory = testing::TempDir(),
    });
    GTEST_FLAG_SET(throw_on_failure, true);
}

/// Overwrites, cuts or extends `bytes` at up to seven places.
inline void edit_bytes(ByteReader& script, test::Octets& bytes) {
    for (std::size_t left = script.u8() % 8; left > 0; --left) {
        const std::uint8_t how = script.u8();
        const std::size_t at = script.u8() % (bytes.size() + 1);
        const Bytes news = script.take(std::min<std::size_t>(1 + (how / 8), script.rest().size()));
        if (how % 8 == 0) {
            bytes.resize(at);
        } else if (how % 8 == 1) {
            bytes.insert(bytes.begin() + static_cast<std::ptrdiff_t>(at), news.begin(), news.end());
        } else {
            const Bytes taken = news.first(std::min<std::size_t>(news.size(), (how % 8) - 1));
            bytes.resize(std::max(bytes.size(), at + taken.size()));
            std::ranges::copy(taken, bytes.begin() + static_cast<std::ptrdiff_t>(at));
        }
    }
}

/// Sends whatever waits or times out, and checks that no port got more than it can carry.
inline void settle(test::Rig& rig, Ticks time) {
    rig.run();
    rig.advance(time);
    for (test::FakePort& port : rig.ports) {
        for (const test::Octets& frame : port.take_sent()) {
            require(frame.size() >= ethernet::header_size &&
                    frame.size() <=
                        ethernet::header_size + (2 * ethernet::tag_size) + port.link().mtu);
        }
    }
}

/// Time alone must bring every buffer back.
inline void require_pool_whole(test::Rig& rig) {
    settle(rig, std::chrono::minutes(1));
    require(rig.pool.in_use() == 0);
}

}  // namespace ramify::fuzzing
