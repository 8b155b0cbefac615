#include "controlplane/dvmrp/packet_rfc1075.hpp"

#include <algorithm>

#include "controlplane/dvmrp/counters.hpp"

namespace ramify::control::dvmrp::rfc1075 {
namespace {

enum class Command : std::uint8_t {
    null = 0,
    family = 2,
    subnet_mask = 3,
    metric = 4,
    flags0 = 5,
    infinity = 6,
    destinations = 7,
    requested = 8,
    non_membership = 9,
    cancel = 10,
};

constexpr std::uint8_t family_ip = 2;
constexpr std::uint8_t flag_unreachable = 0x01;  ///< Bit 7, counted from the left.
constexpr std::uint8_t flag_split_horizon = 0x02;
constexpr std::uint8_t default_infinity = 16;
constexpr std::size_t opening_size = 6;    ///< The header and the family.
constexpr std::size_t settings_size = 14;  ///< What comes before a list of destinations.

/// Runs one message's commands. Each returns false for what the RFC calls an error.
class Interpreter {
public:
    Interpreter(Packet& packet, ByteReader& reader) : packet_(packet), reader_(reader) {}

    bool run(Command command, std::uint8_t value) {
        const bool is_response = std::holds_alternative<Response>(packet_);
        switch (command) {
            case Command::null:
                return true;
            case Command::family:
                return value == family_ip;
            case Command::subnet_mask:
                return (is_response || std::holds_alternative<Request>(packet_)) && set_mask(value);
            case Command::metric:
                metric_ = value;
                return is_response && value != 0;
            case Command::flags0:
                flags_ = value;
                return true;
            case Command::infinity:
                infinity_ = value;
                return is_response && value != 0 && value >= metric_;
            case Command::destinations:
                return value != 0 && repeat<Response>(value);
            case Command::requested:
                has_request_ = true;
                wants_all_ = wants_all_ || value == 0;
                return repeat<Request>(value);
            case Command::non_membership:
                return value != 0 && repeat<NonMembership>(value);
            case Command::cancel:
                return value != 0 && repeat<Cancellation>(value);
        }
        return false;
    }

    bool finish() {
        auto* request = std::get_if<Request>(&packet_);
        if (request != nullptr && wants_all_) {
            request->destinations.clear();
        }
        return request == nullptr || has_request_;
    }

private:
    bool set_mask(std::uint8_t count) {
        length_ = count == 1 ? length_of(reader_.u32()).value_or(0) : 0;
        return count == 0 || can_express(Prefix(Address(), length_));
    }

    /// A command's items, if it belongs in this subtype (section 3.13).
    template <class Subtype>
    bool repeat(std::uint8_t count) {
        auto* message = std::get_if<Subtype>(&packet_);
        bool sound = message != nullptr;
        for (; sound && count > 0; --count) {
            sound = add(*message, Address(reader_.u32()));
        }
        return sound;
    }

    bool add(Response& response, Address destination) const {
        const Prefix prefix(destination, length_ != 0 ? length_ : classful_length(destination));
        if (!can_express(prefix) || !is_source_network(prefix)) {
            ++response.illegal;
        } else if (metric_ < infinity_) {
            response.routes.push_back({prefix, Reach::reachable, metric_, infinity_});
        } else {
            // Section 6 takes infinity alone for poison, though the flag "should" say so.
            const bool is_dead = (flags_ & flag_unreachable) != 0;
            response.routes.push_back(
                {prefix, is_dead ? Reach::unreachable : Reach::dependent, 0, infinity_});
        }
        return metric_ != 0 && metric_ <= infinity_;
    }

    static bool add(Request& request, Address destination) {
        request.destinations.push_back(destination);
        return true;
    }

    bool add(NonMembership& report, Address group) {
        report.groups.push_back({Group(group), std::chrono::seconds(reader_.u32())});
        return group.is_multicast();
    }

    static bool add(Cancellation& cancellation, Address group) {
        cancellation.groups.emplace_back(group);
        return group.is_multicast();
    }

    Packet& packet_;
    ByteReader& reader_;
    std::uint8_t length_ = 0;  ///< 0 for that of each network's class.
    std::uint8_t metric_ = 0;
    std::uint8_t infinity_ = default_infinity;
    std::uint8_t flags_ = 0;
    bool has_request_ = false;
    bool wants_all_ = false;
};

OctetWriter& command(OctetWriter& writer, Command tag, std::uint8_t value) {
    return writer.u8(std::to_underlying(tag)).u8(value);
}

/// Routes that agree in this share one list of destinations.
auto settings_of(const Advert& route) {
    const std::uint8_t metric = route.reach == Reach::reachable ? route.metric : route.infinity;
    return std::tuple(route.infinity, metric, route.reach, route.prefix.length());
}

void write(const Response& response, OctetWriter& writer) {
    constexpr std::array<std::uint8_t, 3> flags{0, flag_unreachable, flag_split_horizon};
    std::uint8_t last_metric = 0;
    for (auto route = response.routes.begin(); route != response.routes.end();) {
        const auto [infinity, metric, reach, length] = settings_of(*route);
        const auto end = std::find_if(route, response.routes.end(), [&](const Advert& other) {
            return settings_of(other) != settings_of(*route);
        });
        // At no point may the infinity be below the metric (section 3.6).
        if (last_metric <= infinity) {
            command(command(writer, Command::infinity, infinity), Command::metric, metric);
        } else {
            command(command(writer, Command::metric, metric), Command::infinity, infinity);
        }
        last_metric = metric;
        command(writer, Command::flags0, flags.at(std::to_underlying(reach)));
        command(writer, Command::subnet_mask, 1).u32(mask_of(length));
        command(writer, Command::destinations, end - route);
        for (; route != end; ++route) {
            writer.u32(route->prefix.address().bits());
        }
    }
}

void write(const Request& request, OctetWriter& writer) {
    command(writer, Command::requested, request.destinations.size());
    for (const Address destination : request.destinations) {
        writer.u32(destination.bits());
    }
}

void write(const NonMembership& report, OctetWriter& writer) {
    command(writer, Command::non_membership, report.groups.size());
    for (const auto& [group, hold_time] : report.groups) {
        writer.u32(group.address().bits()).u32(hold_time.count());
    }
}

void write(const Cancellation& cancellation, OctetWriter& writer) {
    command(writer, Command::cancel, cancellation.groups.size());
    for (const Group group : cancellation.groups) {
        writer.u32(group.address().bits());
    }
}

}  // namespace

Parsed<Packet> parse(Bytes message) {
    ByteReader reader(message);
    reader.u8();  // Version and type.
    const std::size_t subtype = reader.u8();
    reader.u16();  // Checksum.
    const std::array<Packet, 4> subtypes{Response(), Request(), NonMembership(), Cancellation()};
    if (subtype < 1 || subtype > subtypes.size()) {
        return std::unexpected(counters::unknown_code);
    }
    Packet packet = subtypes.at(subtype - 1);
    Interpreter interpreter(packet, reader);
    bool sound = message.size() <= longest_message;
    while (sound && !reader.rest().empty()) {
        const Command tag{reader.u8()};
        sound = interpreter.run(tag, reader.u8());
    }
    if (!sound || !reader.ok() || !interpreter.finish()) {
        return std::unexpected(counters::malformed);
    }
    return packet;
}

Octets serialise(const Packet& packet) {
    OctetWriter writer;
    writer.u8(message_type).u8(packet.index() + 1).u16(0);
    command(writer, Command::family, family_ip);
    std::visit([&](const auto& message) { write(message, writer); }, packet);
    return std::move(writer).take();
}

std::vector<Response> pack_responses(std::vector<Advert> routes, std::size_t size) {
    std::ranges::sort(routes, {}, [](const Advert& route) {
        return std::pair(settings_of(route), route.prefix);
    });
    std::vector<Response> responses;
    std::size_t used = size;
    const Advert* previous = nullptr;
    for (const Advert& route : routes) {
        const bool continues = previous != nullptr && settings_of(*previous) == settings_of(route);
        previous = &route;
        used += 4 + (continues ? 0 : settings_size);
        if (used > size) {
            responses.emplace_back();
            used = opening_size + settings_size + 4;
        }
        responses.back().routes.push_back(route);
    }
    return responses;
}

}  // namespace ramify::control::dvmrp::rfc1075
