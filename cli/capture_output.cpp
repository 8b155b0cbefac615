#include "cli/capture_output.hpp"

#include <fcntl.h>
#include <fmt/chrono.h>
#include <poll.h>
#include <sys/stat.h>

#include "cli/output.hpp"
#include "common/text.hpp"
#include "common/wire.hpp"

namespace ramify {
namespace {

Bytes captured_bytes(const v1::CapturedPacket& packet) {
    return {reinterpret_cast<const std::uint8_t*>(packet.frame().data()), packet.frame().size()};
}

std::string_view captured_point(const v1::CapturedPacket& packet) {
    if (packet.point() == v1::CAPTURE_POINT_DROPPED) {
        return "dropped";
    }
    return packet.point() == v1::CAPTURE_POINT_SENT ? "sent" : "received";
}

/// The frame may be cut or broken, so this believes no length in it.
std::string summarize_frame(Bytes frame) {
    ByteReader reader(frame);
    reader.take(ethernet::addresses_size);
    std::uint16_t type = reader.u16();
    std::string vlan;
    if (type == ethernet::type_vlan) {
        vlan = fmt::format("VLAN {}, ", reader.u16() & 0xfffU);
        type = reader.u16();
    }
    if (reader.ok() && type != ethernet::type_ipv4) {
        return type == ethernet::type_arp ? vlan + "ARP"
                                          : fmt::format("{}type {:#06x}", vlan, type);
    }
    reader.take(ipv4::ttl_offset);
    const unsigned ttl = reader.u8();
    const unsigned protocol = reader.u8();
    reader.u16();  // Checksum.
    const Address source(reader.u32());
    const Address destination(reader.u32());
    return reader.ok() ? fmt::format("{}{} > {}, protocol {}, TTL {}", vlan, source, destination,
                                     protocol, ttl)
                       : "cut short";
}

std::string captured_line(const v1::CapturedPacket& packet) {
    constexpr std::uint64_t second = 1'000'000'000;
    return fmt::format("{:%T}.{:06} {} {}{}{}: {}, {}\n",
                       fmt::localtime(static_cast<std::time_t>(packet.time_ns() / second)),
                       packet.time_ns() % second / 1000, place_of(packet), captured_point(packet),
                       packet.drop_reason().empty() ? "" : " ", packet.drop_reason(),
                       summarize_frame(captured_bytes(packet)), count_of(packet.length(), "byte"));
}

std::string captured_json(const v1::CapturedPacket& packet) {
    const auto or_null = [](const std::string& text) { return text.empty() ? Json() : Json(text); };
    const Json object{
        {"time_ns", packet.time_ns()},
        {"point", captured_point(packet)},
        {"interface", or_null(packet.interface())},
        {"port", or_null(packet.port())},
        {"drop_reason", or_null(packet.drop_reason())},
        {"length", packet.length()},
        {"frame", fmt::format("{:02x}", fmt::join(captured_bytes(packet), ""))},
    };
    return object.dump(-1, ' ', false, Json::error_handler_t::replace) + '\n';
}

}  // namespace

Result<CaptureOutput> CaptureOutput::open(const std::optional<std::string>& path, bool json,
                                          std::uint32_t snap_length) {
    CaptureOutput output;
    output.json_ = json;
    if (!path) {
        return output;
    }
    if (json) {
        return invalid("--write gives pcapng, and --json gives lines; choose one");
    }
    output.pcapng_.emplace(snap_length);
    if (*path != "-") {
        output.is_file_ = true;
        output.path_ = *path;
        const FileDescriptor found(::open(path->c_str(), O_WRONLY | O_CLOEXEC | O_NOCTTY));
        if (found) {  // With the number of a closed standard error, it would get the messages.
            output.file_ = FileDescriptor(::fcntl(found.get(), F_DUPFD_CLOEXEC, STDERR_FILENO + 1));
        }
        if (!output.file_ && errno != ENOENT) {
            return output.failure();
        }
    }
    if (::isatty(output.descriptor()) != 0) {
        return invalid(
            "pcapng is not for a terminal; pipe it into wireshark -k -i -, name a file, or leave "
            "out --write to see a line for each packet");
    }
    return output;
}

Result<> CaptureOutput::begin() {
    if (is_file_ && !file_) {
        // Packets are other people's data, so the file is its owner's alone.
        file_ = FileDescriptor(::open(path_.c_str(), O_WRONLY | O_CREAT | O_CLOEXEC, 0600));
        if (!file_) {
            return failure();
        }
    }
    if (struct stat status{}; is_file_ && ::fstat(file_.get(), &status) == 0 &&
                              S_ISREG(status.st_mode) && ::ftruncate(file_.get(), 0) != 0) {
        return failure();
    }
    if (pcapng_) {
        PcapngWriter::begin(pending_);
    }
    return flush();
}

Result<> CaptureOutput::write(const v1::StartCaptureResponse& page) {
    for (const v1::CapturedPacket& packet : page.packets()) {
        if (pcapng_) {
            pcapng_->add(pending_, packet);
        } else {
            pending_ += json_ ? captured_json(packet) : captured_line(packet);
        }
    }
    return flush();
}

Result<> CaptureOutput::end(std::uint64_t lost) {
    if (pcapng_) {
        pcapng_->end(pending_, lost);
    }
    return flush();
}

Result<> CaptureOutput::flush() {
    for (std::string_view rest = pending_; !rest.empty() && !is_closed_;) {
        if (const ssize_t count = ::write(descriptor(), rest.data(), rest.size()); count >= 0) {
            rest.remove_prefix(count);
        } else if (errno == EAGAIN) {
            pollfd writable{descriptor(), POLLOUT};
            ::poll(&writable, 1, -1);
        } else if (errno == EPIPE) {
            is_closed_ = true;
        } else if (errno != EINTR) {
            return failure();
        }
    }
    pending_.clear();
    return {};
}

std::unexpected<Error> CaptureOutput::failure() const {
    const std::string reason = errno_text();
    return invalid("cannot write {}: {}", is_file_ ? quote(path_) : "the output", reason);
}

}  // namespace ramify
