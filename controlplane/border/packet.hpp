#pragma once

#include "common/wire.hpp"
#include "controlplane/core/component.hpp"
#include "controlplane/core/message.hpp"

/// Border routers: what joins routing domains, by the rules of RFC 2715.
namespace ramify::control::border {

/// One of the IGMP types that are set aside for experiments.
inline constexpr std::uint8_t hello_type = 0xfb;

inline constexpr Counter hello_malformed{
    "border_hello_malformed", "A message of IGMP type 251 is no border hello of version 1."};

/// How border routers find each other on a static link. docs/borders.md has the format.
struct Hello {
    Candidate candidate;
    std::chrono::milliseconds hold_time{};

    static Parsed<Hello> parse(Bytes message);
    Octets serialise() const;
    bool operator==(const Hello&) const = default;
};

/// RFC 4286, which tells snooping bridges of a router that is not the querier.
namespace discovery {
inline constexpr Address all_snoopers{0xe000'006a};
inline constexpr std::chrono::seconds interval{4};  ///< The shortest that it allows.

constexpr bool has_type(std::uint8_t type) {
    return type >= igmp_type::router_advertisement && type <= igmp_type::router_termination;
}
Octets advertisement(const IgmpSettings& igmp);
}  // namespace discovery

}  // namespace ramify::control::border
