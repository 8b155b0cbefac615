#include "common/device.hpp"

#include <algorithm>
#include <array>
#include <cctype>
#include <optional>

#include "common/limits.hpp"
#include "common/text.hpp"

namespace ramify {
namespace {

constexpr std::array<std::string_view, 7> kind_names{"af_packet", "af_xdp", "tap", "memif",
                                                     "pcap",      "null",   "dpdk"};

/// Whether `text` is `pattern` with a hexadecimal digit for each 'x'.
bool has_form(std::string_view text, std::string_view pattern) {
    return std::ranges::equal(text, pattern, [](char letter, char wanted) {
        return wanted == 'x' ? std::isxdigit(static_cast<unsigned char>(letter)) != 0
                             : letter == wanted;
    });
}

std::optional<std::string> pci_address(std::string_view text) {
    if (has_form(text, "xx:xx.x")) {
        return "0000:" + lowercase(text);
    }
    if (has_form(text, "xxxx:xx:xx.x") || has_form(text, "xxxxx:xx:xx.x")) {
        return lowercase(text);
    }
    return std::nullopt;
}

Result<> check_target(const Device& device) {
    const std::string& target = device.target;
    switch (device.kind) {
        case DeviceKind::af_packet:
        case DeviceKind::af_xdp:
        case DeviceKind::tap:
            if (target.empty() || target.size() > limits::name_length ||
                target.find_first_of(" /,=:") != std::string::npos) {
                return invalid("put a Linux interface's name of 1 to {} characters after the colon",
                               limits::name_length);
            }
            break;
        case DeviceKind::memif:
            if (target.empty() || target.contains(',')) {
                return invalid(
                    "put the socket's path after the colon, and any options in device_args");
            }
            break;
        case DeviceKind::pcap:
            if (const auto files = split(target, ','); files.size() != 2 || files[0] == files[1]) {
                return invalid("write pcap:IN,OUT with two different files; one may be left empty");
            }
            break;
        case DeviceKind::dpdk:
            if (target.empty()) {
                return invalid("put a DPDK device string after the colon, like dpdk:net_vhost0");
            }
            break;
        case DeviceKind::null:
            if (!target.empty()) {
                return invalid(R"(write "null" with nothing after it)");
            }
            break;
        case DeviceKind::pci:
            break;
    }
    return {};
}

}  // namespace

Result<Device> Device::parse(std::string_view text) {
    if (auto address = pci_address(text)) {
        return Device{DeviceKind::pci, *std::move(address)};
    }
    const std::size_t colon = text.find(':');
    const auto kind = parse_keyword<DeviceKind>(text.substr(0, colon), kind_names);
    if (!kind) {
        return invalid(
            "{} is not a device; use a PCI address like 0000:3b:00.0, af_packet:IF, af_xdp:IF, "
            "tap:IF, memif:PATH, pcap:IN,OUT, null or dpdk:STRING",
            quote(text));
    }
    Device device{*kind};
    if (colon != std::string_view::npos) {
        device.target = trim(text.substr(colon + 1));
    }
    TRY(within(quote(text), check_target(device)));
    return device;
}

std::string Device::to_string() const {
    if (kind == DeviceKind::pci) {
        return target;
    }
    const std::string name(kind_names[std::to_underlying(kind)]);
    return target.empty() ? name : name + ":" + target;
}

}  // namespace ramify
