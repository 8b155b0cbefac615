#include "hosts/pieces.hpp"

#include <netinet/ip.h>

#include "hosts/counters.hpp"

namespace ramify::hosts {

using reunite_wire::DataHeader;

Cutter::Cutter(std::uint16_t mtu, std::uint32_t stream, std::uint32_t first_sequence)
    : room_(mtu - sizeof(iphdr) - udp::header_size - DataHeader::size),
      stream_(stream),
      sequence_(first_sequence) {}

std::vector<Piece> Cutter::cut(Bytes datagram) {
    std::vector<Piece> pieces;
    Bytes rest = datagram;
    while (pieces.empty() || !rest.empty()) {
        const DataHeader header{static_cast<std::uint8_t>(pieces.size()), stream_, sequence_++,
                                static_cast<std::uint16_t>(datagram.size() - rest.size()),
                                static_cast<std::uint16_t>(datagram.size())};
        Piece& piece = pieces.emplace_back();
        ByteWriter writer(piece.header);
        header.write(writer);
        piece.body = rest.size() <= room_ ? rest : rest.first(room_ / 8 * 8);
        rest = rest.subspan(piece.body.size());
    }
    return pieces;
}

Assembler::Assembler(control::Scheduler& scheduler, control::Counters& counters,
                     std::uint32_t window)
    : scheduler_(scheduler),
      counters_(counters),
      window_(counters, window),
      expiry_(scheduler, [this] { expire(); }) {}

std::optional<std::string> Assembler::take(Bytes udp_payload) {
    const auto header = DataHeader::parse(udp_payload);
    if (!header) {
        ++counters_[counter::malformed];
        return std::nullopt;
    }
    if (!window_.admit(header->stream, header->sequence)) {
        return std::nullopt;
    }
    const Bytes body = udp_payload.subspan(DataHeader::size);
    if (body.size() == header->length) {
        return std::string(body.begin(), body.end());
    }
    const auto partial = find(*header);
    if (!partial->add(*header, body)) {
        ++counters_[counter::malformed];
    }
    if (partial->filled < partial->bytes.size()) {
        return std::nullopt;
    }
    std::string whole = std::move(partial->bytes);
    partial_.erase(partial);
    return whole;
}

bool Assembler::Partial::add(const DataHeader& header, Bytes body) {
    const std::size_t first = header.offset / unit;
    const std::size_t end = (header.offset + body.size() + unit - 1) / unit;
    bool fits = header.length == bytes.size();
    for (std::size_t i = first; fits && i < end; ++i) {
        fits = !units[i];
    }
    if (!fits) {
        return false;
    }
    for (std::size_t i = first; i < end; ++i) {
        units[i] = true;
    }
    std::ranges::copy(body, bytes.begin() + header.offset);
    filled += body.size();
    return true;
}

std::list<Assembler::Partial>::iterator Assembler::find(const DataHeader& header) {
    const auto found = std::ranges::find_if(partial_, [&](const Partial& each) {
        return each.stream == header.stream && each.first_sequence == header.first_sequence();
    });
    if (found != partial_.end()) {
        return found;
    }
    if (partial_.size() == most_partial) {
        partial_.pop_front();
        ++counters_[counter::incomplete];
    }
    expiry_.start_within(patience);
    return partial_.insert(partial_.end(),
                           {header.stream, header.first_sequence(), scheduler_.now() + patience,
                            std::string(header.length, '\0')});
}

void Assembler::expire() {
    while (!partial_.empty() && partial_.front().expiry <= scheduler_.now()) {
        partial_.pop_front();
        ++counters_[counter::incomplete];
    }
    if (!partial_.empty()) {
        expiry_.start(partial_.front().expiry - scheduler_.now());
    }
}

std::optional<Address> find_root_option(Bytes ip_options) {
    while (ip_options.size() >= 2 && ip_options[0] != IPOPT_END) {
        const std::size_t size = ip_options[0] == IPOPT_NOP ? 1 : ip_options[1];
        if (size == 0 || size > ip_options.size()) {
            break;
        }
        if (const auto root = reunite_wire::read_root_option(ip_options.first(size))) {
            return root;
        }
        ip_options = ip_options.subspan(size);
    }
    return std::nullopt;
}

}  // namespace ramify::hosts
