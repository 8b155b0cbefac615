#pragma once

#include <map>
#include <string>

#include <ramify/v1/capture.pb.h>

namespace ramify {

/// What a capture calls the place of a packet: its interface, or else something in brackets.
std::string place_of(const v1::CapturedPacket& packet);

/// Turns captured packets into the blocks of a pcapng file (draft-ietf-opsawg-pcapng), in this
/// machine's byte order. Each call appends whole blocks to `out`.
class PcapngWriter {
public:
    /// 0 if frames are whole.
    explicit PcapngWriter(std::uint32_t snap_length) : snap_length_(snap_length) {}

    static void begin(std::string& out);
    /// An interface is described before its first packet.
    void add(std::string& out, const v1::CapturedPacket& packet);
    void end(std::string& out, std::uint64_t lost);

private:
    std::uint32_t describe(std::string& out, const std::string& interface);

    std::uint32_t snap_length_;
    std::map<std::string, std::uint32_t> interfaces_;
};

}  // namespace ramify
