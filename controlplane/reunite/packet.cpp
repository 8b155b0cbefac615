#include "controlplane/reunite/packet.hpp"

#include "common/reunite_wire.hpp"
#include "common/text.hpp"
#include "controlplane/reunite/counters.hpp"

namespace ramify::control::reunite {
namespace {

constexpr std::uint8_t flag_stale = 1;
constexpr std::uint8_t flag_authenticated = 2;
constexpr std::uint8_t flag_urgent = 4;

bool is_reachable(Endpoint endpoint) {
    return endpoint.address.is_host() && endpoint.port != 0;
}

bool is_loopback(Endpoint endpoint) {
    return endpoint.address.bits() >> 24U == 127 && endpoint.port != 0;
}

/// Reads fields, and notes whether each has a value that is allowed.
class FieldReader {
public:
    explicit FieldReader(Bytes input) : bytes(input) {}

    bool is_sound_and_done() const { return is_sound_ && bytes.ok() && bytes.rest().empty(); }
    void require(bool condition) { is_sound_ = is_sound_ && condition; }

    Endpoint any_endpoint() { return {Address(bytes.u32()), bytes.u16()}; }

    /// Hosts can meet on their loopback interface, but no other group may lead there.
    Endpoint root() {
        const Endpoint read = any_endpoint();
        is_local_ = is_loopback(read);
        require(is_reachable(read) || is_local_);
        return read;
    }

    Endpoint endpoint(bool may_be_zero = false) {
        const Endpoint read = any_endpoint();
        require(is_reachable(read) || (is_local_ && is_loopback(read)) ||
                (may_be_zero && read == Endpoint()));
        return read;
    }

    Token token() {
        const Token read{bytes.u64()};
        require(read != Token{});
        return read;
    }

    Timers timers() {
        const auto time = [&] { return Timers::Unit(bytes.u16()); };
        const Timers read{time(), time(), time()};
        require(read.validate().has_value());
        return read;
    }

    Offer offer() { return {endpoint(true), endpoint(true), timers()}; }

    Branch branch() {
        const Branch read{token(), endpoint(), offer()};
        require(read.offer.node != Endpoint());
        return read;
    }

    ByteReader bytes;

private:
    bool is_sound_ = true;
    bool is_local_ = false;
};

constexpr std::size_t offer_size = 18;

Join read_join(FieldReader& read, std::uint8_t flags) {
    Join join{.token = read.token(), .urgent = (flags & flag_urgent) != 0};
    if (const Cookie cookie{read.bytes.u64()}; cookie != Cookie{}) {
        join.answer = {cookie, read.offer()};
    } else {
        read.bytes.take(offer_size);
    }
    return join;
}

Tree read_tree(FieldReader& read, std::uint8_t flags) {
    Tree tree{read.endpoint(), (flags & flag_stale) != 0, read.timers(), Stamp{read.bytes.u64()}};
    const std::size_t count = read.bytes.u16();
    read.require(count <= Tree::most_ancestors);
    while (tree.lineage.size() < std::min(count, Tree::most_ancestors)) {
        tree.lineage.push_back(read.endpoint());
    }
    if ((flags & flag_authenticated) != 0) {
        std::ranges::copy(read.bytes.take(sizeof(Tree::Mac)), tree.mac.emplace().begin());
    }
    return tree;
}

Challenge read_challenge(FieldReader& read) {
    const Challenge challenge{read.token(), Cookie{read.bytes.u64()}, read.offer()};
    read.require(challenge.cookie != Cookie{});
    return challenge;
}

MapReply read_map_reply(FieldReader& read) {
    MapReply reply{read.token()};
    if (const Endpoint group = read.any_endpoint(); group != Endpoint()) {
        read.require(group.address.is_multicast() && group.port != 0);
        reply.group = group;
    }
    return reply;
}

Packet::Body read_body(FieldReader& read, std::uint8_t type, std::uint8_t flags) {
    switch (type) {
        case 1:
            return read_join(read, flags);
        case 2:
            return read_tree(read, flags);
        case 3:
            return read.branch();
        case 4:
            return ForcedJoin{read.branch()};
        case 5:
            return read_challenge(read);
        case 6: {
            const MapRequest request{read.token()};
            read.any_endpoint();
            return request;
        }
        default:
            read.require(type == 7);
            return read_map_reply(read);
    }
}

/// The inverse of FieldReader.
struct FieldWriter {
    void all(const auto&... fields) { (put(fields), ...); }

    void put(Token token) { octets.u64(std::to_underlying(token)); }
    void put(Cookie cookie) { octets.u64(std::to_underlying(cookie)); }
    void put(Endpoint endpoint) { octets.u32(endpoint.address.bits()).u16(endpoint.port); }
    void put(Duration time) { octets.u16(std::chrono::ceil<Timers::Unit>(time).count()); }
    void put(const Timers& timers) { all(timers.refresh, timers.to1, timers.to2); }
    void put(const Offer& offer) { all(offer.node, offer.anchor, offer.timers); }

    void put(const Join& join) {
        const Join::Answer answer = join.answer.value_or(Join::Answer{{}, {{}, {}, {{}, {}, {}}}});
        all(join.token, answer.cookie, answer.offer);
    }
    void put(const Tree& tree) {
        all(tree.receiver, tree.timers);
        octets.u64(std::to_underlying(tree.stamp)).u16(tree.lineage.size());
        for (const Endpoint ancestor : tree.lineage) {
            put(ancestor);
        }
        if (tree.mac) {
            octets.bytes(*tree.mac);
        }
    }
    void put(const Branch& branch) { all(branch.token, branch.receiver, branch.offer); }
    void put(const ForcedJoin& forced) { put(forced.branch); }
    void put(const Challenge& challenge) {
        all(challenge.token, challenge.cookie, challenge.offer);
    }
    void put(const MapRequest& request) { all(request.token, Endpoint()); }
    void put(const MapReply& reply) { all(reply.token, reply.group.value_or(Endpoint())); }

    OctetWriter octets;
};

std::uint8_t flags_of(const Packet::Body& body) {
    if (const auto* tree = std::get_if<Tree>(&body)) {
        return (tree->stale ? flag_stale : 0) | (tree->mac ? flag_authenticated : 0);
    }
    const auto* join = std::get_if<Join>(&body);
    return join != nullptr && join->urgent ? flag_urgent : 0;
}

}  // namespace

Result<> Timers::validate() const {
    for (const Duration time : {refresh, to1, to2}) {
        if (time < shortest || time > longest || time % Unit(1) != Duration()) {
            return invalid("{} cannot be a timer; use whole hundredths of a second from {} to {}",
                           format_duration(time), format_duration(shortest),
                           format_duration(longest));
        }
    }
    if (to1 <= refresh) {
        return invalid("TO1 ({}) must be longer than the refresh period ({})", format_duration(to1),
                       format_duration(refresh));
    }
    if (to2 < 2 * refresh) {
        return invalid(
            "TO2 ({}) must be at least twice the refresh period ({}), so that receivers have time "
            "to move",
            format_duration(to2), format_duration(refresh));
    }
    return {};
}

Parsed<Packet> Packet::parse(Bytes udp_payload) {
    FieldReader read(udp_payload);
    read.require(reunite_wire::is_message(read.bytes.take(reunite_wire::signature.size())));
    if (read.bytes.u8() != reunite_wire::version && read.bytes.ok()) {
        return std::unexpected(unknown_version);
    }
    const std::uint8_t type = read.bytes.u8();
    const std::uint8_t flags = read.bytes.u8();
    read.bytes.u8();
    const Endpoint root = read.root();
    read.bytes.u16();
    Packet packet{root, read_body(read, type, flags)};
    if (!read.is_sound_and_done()) {
        return std::unexpected(malformed);
    }
    return packet;
}

Octets Packet::serialise() const {
    FieldWriter write;
    write.octets.bytes(reunite_wire::signature).u8(reunite_wire::version);
    write.octets.u8(body.index() + 1).u8(flags_of(body)).u8(0);
    write.put(root);
    write.octets.u16(0);
    std::visit([&](const auto& each) { write.put(each); }, body);
    return std::move(write.octets).take();
}

}  // namespace ramify::control::reunite
