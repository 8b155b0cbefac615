#include "controlplane/central/prober.hpp"

#include <ranges>

#include "common/wire.hpp"
#include "controlplane/central/gateway.hpp"
#include "controlplane/core/message.hpp"

namespace ramify::control::central {
namespace {

constexpr std::uint32_t probe_signature = 0x524d'5001;  ///< "RMP", and the version.
constexpr std::size_t probe_size = 16;

}  // namespace

Prober::Prober(Context& context, const Ports& ports, std::function<void()> changed)
    : context_(context),
      ports_(ports),
      changed_(std::move(changed)),
      instance_(context.wall_microseconds()),
      probing_(context.scheduler, [this] { run_round(); }) {}

void Prober::watch(const std::vector<Segment>& segments) {
    if (context_.settings.probe_interval == Duration()) {
        return;
    }
    auto before = std::exchange(watches_, {});
    segments_.clear();
    for (const Segment& segment : segments) {
        if (segment.size() < 2 || segment.size() > largest_segment) {
            continue;
        }
        for (const PortId port : segment) {
            if (auto old = before.extract(port)) {
                std::erase_if(old.mapped().heard, [&](const auto& heard) {
                    return std::ranges::count(segment, heard.first) == 0;
                });
                watches_.insert(std::move(old));
            } else {
                const bool is_link = ports_[port].kind == Port::Kind::link;
                watches_[port] = {.since = round_, .is_unproven = is_link && !is_first_};
                probe(port);
            }
            watches_[port].segment = segments_.size();
        }
        judge(segments_.emplace_back(segment));
    }
    is_first_ = false;
    probing_.start_within(context_.settings.probe_interval);
}

void Prober::receive(PortId port, Bytes ip_packet) {
    const auto packet = Ipv4Packet::parse(ip_packet);
    ByteReader reader(packet && packet->protocol == probe_protocol ? packet->payload : Bytes());
    const bool is_ours = reader.u32() == probe_signature && reader.u64() == instance_;
    const auto speaker = watches_.find(reader.u32());
    const auto listener = watches_.find(port);
    if (!is_ours || !reader.ok() || speaker == watches_.end() || listener == watches_.end() ||
        speaker == listener || speaker->second.segment != listener->second.segment) {
        return;
    }
    const bool did_hear = hears(port, speaker->first);
    listener->second.heard[speaker->first] = round_;
    const bool is_proven = std::exchange(speaker->second.is_unproven, false);
    if ((!did_hear && judge(segments_[listener->second.segment])) || is_proven) {
        changed_();
    }
}

PortId Prober::island(PortId port) const {
    const auto found = watches_.find(port);
    return found != watches_.end() ? found->second.island : none;
}

bool Prober::is_lame(PortId port) const {
    const auto found = watches_.find(port);
    return found != watches_.end() && found->second.is_lame;
}

bool Prober::is_unproven(PortId port) const {
    const auto found = watches_.find(port);
    return found != watches_.end() && found->second.is_unproven;
}

/// A gateway that was held up runs its late rounds back to back. Those must not count as silence.
void Prober::run_round() {
    const Duration interval = context_.settings.probe_interval;
    probing_.start(interval);
    const std::uint64_t now = context_.wall_microseconds();
    if (Duration(now - last_round_at_) >= Duration() &&
        Duration(now - last_round_at_) < interval / 2) {
        return;
    }
    last_round_at_ = now;
    ++round_;
    bool has_changed = false;
    for (const Segment& segment : segments_) {
        has_changed |= judge(segment);
        std::ranges::for_each(segment, [this](PortId port) { probe(port); });
    }
    if (has_changed) {
        changed_();
    }
}

void Prober::probe(PortId port) {
    const Port& from = ports_[port];
    Octets packet(ipv4::min_header_size + probe_size);
    ByteWriter writer(packet);
    writer.u8(0x45).u8(0xc0).u16(packet.size()).u16(0).u16(ipv4::dont_fragment);
    writer.u8(1).u8(probe_protocol).u16(0).u32(from.address().bits()).u32(all_routers.bits());
    ipv4::seal(writer.written());
    writer.u32(probe_signature).u32(instance_ >> 32U).u32(instance_ & 0xffff'ffffU).u32(port);
    context_.journal.count("probes_sent");
    context_.platform.send(from.router, from.name, std::move(packet));
}

bool Prober::hears(PortId listener, PortId speaker) const {
    const Watch& watch = watches_.at(listener);
    const auto heard = watch.heard.find(speaker);
    const std::uint64_t last = std::max(
        {watch.since, watches_.at(speaker).since, heard != watch.heard.end() ? heard->second : 0});
    return round_ <= last + most_misses;
}

/// Of an island in which no two hear each other, one port that is heard stays in use.
bool Prober::judge(const Segment& segment) {
    enum class Health : std::uint8_t { unheard, heard, sound };
    Clusters islands(segment.size());
    std::vector<Health> health(segment.size());
    for (std::size_t speaker = 0; speaker < segment.size(); ++speaker) {
        for (std::size_t listener = 0; listener < segment.size(); ++listener) {
            if (listener != speaker && hears(segment[listener], segment[speaker])) {
                islands.unite(speaker, listener);
                const bool is_mutual = hears(segment[speaker], segment[listener]);
                health[speaker] =
                    std::max(health[speaker], is_mutual ? Health::sound : Health::heard);
            }
        }
    }
    std::map<std::uint32_t, std::size_t> fittest;
    for (std::size_t place = 0; place < segment.size(); ++place) {
        std::size_t& best = fittest.try_emplace(islands.find(place), place).first->second;
        best = health[place] > health[best] ? place : best;
    }
    bool has_changed = false;
    for (std::size_t place = 0; place < segment.size(); ++place) {
        Watch& watch = watches_.at(segment[place]);
        const std::size_t best = fittest.at(islands.find(place));
        const bool is_lame = place != best && health[place] != Health::sound;
        has_changed |= std::exchange(watch.island, segment[best]) != segment[best];
        has_changed |= std::exchange(watch.is_lame, is_lame) != is_lame;
    }
    return has_changed;
}

}  // namespace ramify::control::central
