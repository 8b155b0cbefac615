#include "hosts/options.hpp"

#include <netdb.h>

#include "common/key_file.hpp"
#include "common/text.hpp"
#include "hosts/pieces.hpp"
#include "hosts/socket.hpp"

namespace ramify::hosts {
namespace {

using Text = std::string_view;

Result<Address> resolve(Text host) {
    // The resolver would read "10.1" as 10.0.0.1, and "010.0.0.1" as octal.
    if (host.find_first_not_of("0123456789.") == Text::npos) {
        return Address::parse(host);
    }
    if (host.contains(':')) {
        return invalid("{} is not an IPv4 address or a name; IPv6 is not supported", quote(host));
    }
    const addrinfo wanted{.ai_family = AF_INET, .ai_socktype = SOCK_DGRAM};
    addrinfo* found = nullptr;
    if (const int error = ::getaddrinfo(std::string(host).c_str(), nullptr, &wanted, &found)) {
        return invalid("cannot find the host {}: {}; check the name, or give an IPv4 address",
                       quote(host), ::gai_strerror(error));
    }
    const Endpoint first = from_socket_address(*reinterpret_cast<sockaddr_in*>(found->ai_addr));
    ::freeaddrinfo(found);
    return first.address;
}

Result<Address> one_host(Address address) {
    if (address == Address() || address.is_multicast() || address.is_broadcast()) {
        return invalid("{} is not the address of one host; give a unicast address", address);
    }
    return address;
}

/// "10.0.0.0/8", "allow:10.0.0.0/8" or "deny:10.0.0.7".
Result<RouteRule> read_rule(Text text) {
    constexpr std::array<Text, 2> verbs{"deny", "allow"};
    const std::size_t colon = text.find(':');
    if (colon == Text::npos) {
        return RouteRule{TRY(Prefix::parse(text)), true};
    }
    const bool allow = TRY(parse_keyword<bool>(text.substr(0, colon), verbs));
    return RouteRule{TRY(Prefix::parse(text.substr(colon + 1))), allow};
}

/// The first rule that matches decides, and with none an address is refused.
Result<std::vector<RouteRule>> read_access_list(Text text) {
    constexpr std::size_t most_rules = 1024;
    std::vector<RouteRule> rules;
    for (const Text rule : split(text, ',')) {
        rules.push_back(TRY(read_rule(rule)));
    }
    if (rules.size() > most_rules) {
        return invalid("{} rules are too many; merge them into {}", rules.size(), most_rules);
    }
    if (std::ranges::none_of(rules, &RouteRule::allow)) {
        return invalid("{} allows nobody; end it with 0.0.0.0/0 to allow all others", quote(text));
    }
    rules.push_back({Prefix(), false});
    return rules;
}

template <class T>
Result<> store(auto& setting, Result<T> value) {
    setting = TRY(std::move(value));
    return {};
}

Result<> read_timer(Duration& timer, Text text) {
    using control::reunite::Timers;
    return store(timer, parse_duration(text, Timers::shortest, Timers::longest));
}

Result<> read_limit(std::uint32_t& limit, Text text) {
    return store(limit, parse_as<std::uint32_t>(text, 1, 1'000'000));
}

constexpr auto sender_table = std::to_array<Option<SenderSettings>>({
    {"variant", "1|2", "2 for REUNITE II, as in the routers; 1 if not given",
     [](Text text, SenderSettings& to) -> Result<> {
         to.root.variant = ReuniteVariant{TRY(parse_as<std::uint8_t>(text, 1, 2))};
         return {};
     }},
    {"refresh", "TIME", "the time between JOINs and between TREEs, if not 1.5s",
     [](Text text, SenderSettings& to) { return read_timer(to.root.timers.refresh, text); }},
    {"to1", "TIME", "how long a silent receiver stays alive, if not 5s",
     [](Text text, SenderSettings& to) { return read_timer(to.root.timers.to1, text); }},
    {"to2", "TIME", "how long it gets packets after that, if not 5s",
     [](Text text, SenderSettings& to) { return read_timer(to.root.timers.to2, text); }},
    {"key-file", "FILE", "sign TREEs with the first key of this file",
     [](Text text, SenderSettings& to) {
         return store(to.root.keys, read_key_file(std::string(text)));
     }},
    {"mtu", "N", "the longest IP packet, if not 1400",
     [](Text text, SenderSettings& to) {
         constexpr std::uint16_t most = 0xffff - reunite_wire::root_option_size;
         return store(to.mtu, parse_as<std::uint16_t>(text, Cutter::least_mtu, most));
     }},
    {"senders", "PREFIX,deny:PREFIX", "whose datagrams to reflect to the group, if anybody's",
     [](Text text, SenderSettings& to) { return store(to.senders, read_access_list(text)); }},
    {"sender-rate", "N", "the most datagrams a second to reflect, if not 10000",
     [](Text text, SenderSettings& to) { return read_limit(to.sender_rate, text); }},
    {"receivers", "PREFIX,deny:PREFIX", "who may join at the root, if not everybody",
     [](Text text, SenderSettings& to) {
         return store(to.root.receivers, read_access_list(text));
     }},
    {"max-receivers", "N", "the most that join at the root, if not 1024",
     [](Text text, SenderSettings& to) { return read_limit(to.root.max_receivers, text); }},
    {"max-receivers-per-host", "N", "the most of them with one address, if not 16",
     [](Text text, SenderSettings& to) {
         return read_limit(to.root.max_receivers_per_host, text);
     }},
    {"join-rate", "N", "the most new receivers a second to challenge, if not 1000",
     [](Text text, SenderSettings& to) { return read_limit(to.root.join_rate, text); }},
});

constexpr auto receiver_table = std::to_array<Option<ReceiverSettings>>({
    {"gateway", "HOST", "ask this router for a local IP multicast group, and join that",
     [](Text text, ReceiverSettings& to) -> Result<> {
         const Address address = TRY(resolve(text));
         return store(to.gateway, one_host(address));
     }},
    {"local", "[ADDRESS:]PORT", "receive there, and not where Linux picks",
     [](Text text, ReceiverSettings& to) {
         return store(to.local, resolve_unicast(text, Address(), 0));
     }},
    {"queue-bytes", "N", "the room for datagrams that are not yet read, if not 16777216",
     [](Text text, ReceiverSettings& to) {
         return store(to.queue_bytes, parse_as<std::uint32_t>(text, 1U << 17U, 1U << 30U));
     }},
});

template <class Settings>
Result<Settings> read_options(Settings settings, std::span<const Option<Settings>> table,
                              const reunite::Options& options) {
    for (const auto& [name, text] : options) {
        const auto known = std::ranges::find(table, Text(name), &Option<Settings>::name);
        if (known == table.end()) {
            const auto names = table | std::views::transform(&Option<Settings>::name);
            return invalid("unknown option {}; {}", quote(name), suggest_from(name, names));
        }
        TRY(within(name, known->read(text, settings)));
    }
    return settings;
}

}  // namespace

std::span<const Option<SenderSettings>> sender_options() {
    return sender_table;
}

std::span<const Option<ReceiverSettings>> receiver_options() {
    return receiver_table;
}

Result<SenderSettings> read_sender_settings(Text local, const reunite::Options& options) {
    const Endpoint own = TRY(resolve_unicast(local, Address(), 0));
    SenderSettings settings = TRY(read_options<SenderSettings>({own}, sender_table, options));
    TRY(settings.root.timers.validate());
    return settings;
}

Result<ReceiverSettings> read_receiver_settings(Text root, const reunite::Options& options) {
    const Endpoint group = TRY(resolve_unicast(root, std::nullopt));
    return read_options<ReceiverSettings>({group}, receiver_table, options);
}

Result<Endpoint> resolve_endpoint(Text text, std::optional<Address> usual,
                                  std::uint16_t lowest_port) {
    const auto port = [&](Text digits) {
        return within(fmt::format("the port of {}", quote(text)),
                      parse_as<std::uint16_t>(digits, lowest_port));
    };
    const std::size_t colon = text.rfind(':');
    if (colon != Text::npos) {
        const std::uint16_t number = TRY(port(text.substr(colon + 1)));
        return Endpoint{TRY(resolve(text.substr(0, colon))), number};
    }
    if (!usual) {
        return invalid("{} is not a host and a port; write one like 192.0.2.1:5000", quote(text));
    }
    return Endpoint{*usual, TRY(port(text))};
}

Result<Endpoint> resolve_unicast(Text text, std::optional<Address> usual,
                                 std::uint16_t lowest_port) {
    const Endpoint endpoint = TRY(resolve_endpoint(text, usual, lowest_port));
    if (!usual || endpoint.address != Address()) {
        TRY(one_host(endpoint.address));
    }
    return endpoint;
}

}  // namespace ramify::hosts
