#pragma once

#include <filesystem>

#include <gtest/gtest.h>

#include "common/wire.hpp"
#include "controlplane/core/platform.hpp"
#include "controlplane/core/scheduler.hpp"

namespace ramify::control::testing {

/// Other people's captures and maps lie beside the checkout, in ../shared.
std::filesystem::path shared_file(const std::string& name);
/// Whether a test that needs them is to be skipped. In CI it is not, and so it fails.
bool lacks_shared_files();

#define SKIP_WITHOUT_SHARED_FILES()                       \
    if (ramify::control::testing::lacks_shared_files()) { \
        GTEST_SKIP() << "../shared is absent";            \
    }

struct CapturedPacket {
    Duration time;  ///< Since the capture's first frame.
    MacAddress station;
    Octets packet;  ///< From the IP header on.
};

/// The packets of one IP protocol in an Ethernet capture, such as "captures/IGMP_V2.pcap".
std::vector<CapturedPacket> read_capture(const std::string& name,
                                         std::uint8_t protocol = ipv4::protocol_igmp);

}  // namespace ramify::control::testing
