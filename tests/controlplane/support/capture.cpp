#include "tests/controlplane/support/capture.hpp"

#include <pcap/pcap.h>

namespace ramify::control::testing {

std::filesystem::path shared_file(const std::string& name) {
    return std::filesystem::path(RAMIFY_SHARED) / name;
}

bool lacks_shared_files() {
    return !std::filesystem::exists(RAMIFY_SHARED) && ::secure_getenv("CI") == nullptr;
}

std::vector<CapturedPacket> read_capture(const std::string& name, std::uint8_t protocol) {
    std::array<char, PCAP_ERRBUF_SIZE> error{};
    const std::unique_ptr<pcap_t, decltype(&pcap_close)> file(
        pcap_open_offline(shared_file(name).c_str(), error.data()), pcap_close);
    if (!file) {
        throw std::runtime_error(error.data());
    }
    std::vector<CapturedPacket> packets;
    std::optional<Duration> start;
    pcap_pkthdr* header = nullptr;
    for (const std::uint8_t* data = nullptr; pcap_next_ex(file.get(), &header, &data) == 1;) {
        const Duration time =
            std::chrono::seconds(header->ts.tv_sec) + Duration(header->ts.tv_usec);
        start = start.value_or(time);
        ByteReader reader({data, header->caplen});
        CapturedPacket captured{time - *start};
        reader.take(captured.station.bytes.size());
        std::ranges::copy(reader.take(captured.station.bytes.size()),
                          captured.station.bytes.begin());
        const bool is_ip = reader.u16() == ethernet::type_ipv4;
        const auto packet = Ipv4Packet::parse(reader.rest());
        if (is_ip && packet && packet->protocol == protocol) {
            captured.packet.assign(reader.rest().begin(), reader.rest().begin() + packet->length());
            packets.push_back(std::move(captured));
        }
    }
    return packets;
}

}  // namespace ramify::control::testing
