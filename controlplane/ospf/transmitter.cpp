#include "controlplane/ospf/transmitter.hpp"

#include "common/limits.hpp"
#include "controlplane/ospf/authentication.hpp"
#include "controlplane/ospf/counters.hpp"
#include "controlplane/ospf/datagram.hpp"

namespace ramify::control::ospf {

std::vector<AgedLsa> UpdateQueue::take(std::size_t room) {
    LsaList<AgedLsa>& lane = lanes_[0].empty() ? lanes_[1] : lanes_[0];
    std::vector<AgedLsa> taken;
    for (std::size_t size = 0; !lane.empty();) {
        auto& [key, first] = lane.front();
        size += first.lsa->octets.size();
        if (size > room && !taken.empty()) {
            break;
        }
        taken.push_back(std::move(first));
        lane.erase(key);
    }
    return taken;
}

Transmitter::Transmitter(Context& context, const Link& link, std::function<bool()> send_round)
    : context_(context),
      link_(link),
      send_round_(std::move(send_round)),
      timer_(context.core.scheduler, [this] { run(); }) {}

std::uint16_t Transmitter::mtu() const {
    return link_.entry.mtu == 0 ? ethernet::default_mtu
                                : std::max(link_.entry.mtu, limits::min_mtu);
}

std::size_t Transmitter::room() const {
    constexpr std::size_t smallest_useful = 256;  // Below it, fragments are the lesser evil.
    return std::max<std::size_t>(mtu(), smallest_useful) - ipv4::min_header_size -
           packet_header_size - digest_size(link_.settings.ospf.keys);
}

void Transmitter::send(Packet::Body body, Address destination) {
    if (context_.has_shut_down) {
        return;
    }
    const OspfInterfaceSettings& settings = link_.settings.ospf;
    const Octets payload =
        seal(Packet{context_.id, settings.area, std::move(body)}.serialise(), settings.keys,
             settings.keys.empty() ? 0 : next_cryptographic_sequence());
    const Datagram datagram{link_.address(), destination, payload};
    Core::count(link_, counters::sent);
    for (Octets& packet : datagram.to_ip_packets(mtu(), ++context_.ip_identification)) {
        busy_until_ = std::max(busy_until_, context_.core.now()) + packet_time;
        context_.core.platform.send(link_.name(), std::move(packet));
    }
    // Answers to a flood of packets must not silence the interface for long.
    busy_until_ = std::min(busy_until_, context_.core.now() + (16 * burst_time));
}

bool Transmitter::send(UpdateQueue& queue, Address destination) {
    if (queue.empty()) {
        return false;
    }
    constexpr std::chrono::seconds inf_trans_delay{1};
    const std::vector<AgedLsa> taken = queue.take(room() - LsUpdate::fixed_size);
    LsUpdate update;
    update.lsas.reserve(taken.size());
    for (const AgedLsa& each : taken) {
        update.lsas.push_back(
            {each.header(context_.core.now() + inf_trans_delay), each.lsa->octets});
    }
    send(std::move(update), destination);
    return true;
}

void Transmitter::acknowledge(std::vector<LsaHeader> headers, Address destination) {
    const auto groups = std::ranges::partition(
        headers, [](const LsaHeader& header) { return header.key.type != LsaType::group; });
    const std::size_t most = room() / lsa_header_size;
    for (std::span rest : {std::span(headers.begin(), groups.begin()), std::span(groups)}) {
        while (!rest.empty()) {
            const std::span some = rest.first(std::min(most, rest.size()));
            send(LsAck{{some.begin(), some.end()}}, destination);
            rest = rest.subspan(some.size());
        }
    }
}

void Transmitter::wake() {
    if (!timer_.running()) {
        timer_.start({});
    }
}

/// Seconds since 1970, so that a restart does not set it back (RFC 2328 appendix D.3).
std::uint32_t Transmitter::next_cryptographic_sequence() {
    const auto seconds = std::chrono::floor<std::chrono::seconds>(
        context_.core.platform.wall_time().time_since_epoch());
    std::uint32_t& sequence = context_.cryptographic_sequence;
    return sequence = std::max(sequence, static_cast<std::uint32_t>(seconds.count()));
}

void Transmitter::run() {
    const Time now = context_.core.now();
    // One round goes in any case, or a stream of packets to acknowledge would hold up all else.
    do {
        if (!send_round_()) {
            return;
        }
    } while (busy_until_ < now + burst_time);
    timer_.start(busy_until_ - now - (burst_time / 2));
}

}  // namespace ramify::control::ospf
