// Frames through the real pipeline, over changing tables. Until the first frame is edited, it must
// do what the reference forwarder does. After that it must only be sound, and keep its pool whole.
#include "tests/dataplane/pipeline/comparison.hpp"
#include "tests/fuzz/rigged.hpp"

namespace ramify::fuzzing {
namespace {

using test::Octets;
using test::Theme;

/// Without a right checksum, an edited header would get no further than its check.
void reseal(Octets& frame) {
    const bool tagged = frame.size() > ethernet::header_size && frame[12] == 0x81;
    const std::size_t start = ethernet::header_size + (tagged ? ethernet::tag_size : 0);
    if (frame.size() > start) {
        const std::size_t size = std::size_t{4} * (frame[start] & 0xfU);
        if (size >= ipv4::min_header_size && start + size <= frame.size()) {
            ipv4::seal(MutableBytes(frame).subspan(start, size));
        }
    }
}

class PipelineTrial : public test::Comparison {
public:
    PipelineTrial(unsigned seed, Theme theme, Bytes script)
        : Comparison(seed, theme), theme_(theme), script_(script) {}

    void play() {
        constexpr int first_changes = 20;
        for (int i = 0; i < first_changes; ++i) {
            change_the_world();
        }
        constexpr int most_steps = 24;
        for (int left = script_.u8() % (most_steps / 2); left > 0 && script_.ok(); --left) {
            take_compared_step();
        }
        Capture capture({.source = Prefix(test::address("10.0.0.0"), 8), .snap_length = 70}, 1,
                        limits::ring_bytes);
        if (script_.u8() % 2 != 0) {
            exchange.captures.add(capture);
        }
        for (int left = most_steps; left > 0 && script_.ok(); --left) {
            take_free_step();
        }
        exchange.captures.remove(capture);
        require_pool_whole(*this);
    }

private:
    void take_compared_step() {
        world().reseed(script_.u16());
        change_the_world();  // It also brings the reference's clock up to date.
        world().reseed(script_.u16());
        compare_frames();
        if (theme_ == Theme::multicast) {
            compare_explanation();
        } else if (theme_ == Theme::bridge) {
            compare_bridged_explanation();
        }
    }

    void take_free_step() {
        const std::uint8_t what = script_.u8();
        const std::size_t port = what / 16 % port_count;
        world().reseed(script_.u16());
        switch (what % 16) {
            case 0:
                settle(*this, Ticks::zero());  // While the links are those that took the frames.
                change_the_world();
                break;
            case 1:
                settle(*this, std::chrono::milliseconds(world().below(3000)));
                break;
            case 2:
                ports[port].ring_size = world().pick<std::size_t>({0, 1, 40, SIZE_MAX});
                ports[port].take_sent();
                break;
            case 3:
                push_raw(port);
                break;
            case 4:
                push_tunnel_fragments(port);
                break;
            default:
                push_edited(port, frames_of_theme(port));
        }
        if (what / 64 != 0) {  // Otherwise the next frames join the same burst.
            settle(*this, Ticks::zero());
        }
    }

    std::vector<Octets> frames_of_theme(std::size_t port) {
        if (theme_ == Theme::bridge) {
            return world().bridge_frames(port);
        }
        return theme_ == Theme::reunite ? world().reunite_frames(port) : world().frames(port);
    }

    void push_raw(std::size_t port) {
        const std::size_t size = script_.u8();
        const Bytes frame = script_.take(std::min(size, script_.rest().size()));
        ports[port].push({frame.begin(), frame.end()});
    }

    /// RandomWorld makes none that fit together, as the reference does not reassemble.
    void push_tunnel_fragments(std::size_t port) {
        const TunnelLink far_end{world().pick({TunnelKind::ipip, TunnelKind::gre}),
                                 test::address(world().pick({"198.51.100.7", "10.0.1.2"})),
                                 test::address("10.0.0.1")};
        test::Datagram outer = world().clean_datagram().wrapped(far_end);
        outer.flags = 0;
        outer.identification = world().below(4);
        std::vector<Octets> frames;
        for (const test::Datagram& piece : outer.fragments(world().pick({68, 600}))) {
            Octets frame = test::frame_of(piece);
            std::ranges::copy(test::mac_of_port(port).bytes, frame.begin());
            frames.insert(frames.begin() + world().below(frames.size() + 1), std::move(frame));
        }
        push_edited(port, std::move(frames));
    }

    void push_edited(std::size_t port, std::vector<Octets> frames) {
        constexpr std::size_t most_frames = 40;
        frames.resize(std::min(frames.size(), most_frames));
        for (std::size_t left = script_.u8() % 4; left > 0 && !frames.empty(); --left) {
            const std::uint8_t which = script_.u8();
            Octets& frame = frames[which / 4 % frames.size()];
            edit_bytes(script_, frame);
            if (which % 4 != 0) {
                reseal(frame);
            }
        }
        for (Octets& frame : frames) {
            ports[port].push(std::move(frame));
        }
    }

    Theme theme_;
    ByteReader script_;
};

}  // namespace

void run(Bytes input) {
    prepare_for_rigs();
    ByteReader reader(input);
    const auto theme = static_cast<Theme>(reader.u8() % 3);
    const unsigned seed = reader.u16();
    PipelineTrial(seed, theme, reader.rest()).play();
}

}  // namespace ramify::fuzzing
