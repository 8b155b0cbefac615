#pragma once

#include <optional>
#include <variant>
#include <vector>

#include "common/control_config.hpp"
#include "controlplane/core/message.hpp"

/// The messages of RFC 1112 appendix I, RFC 2236 section 2 and RFC 3376 section 4.
namespace ramify::control::igmp {

inline constexpr Address all_v3_routers{0xe000'0016};

/// What a version 1 host takes to answer, whatever the query says.
inline constexpr Duration v1_response_time = std::chrono::seconds(10);

struct Query {
    unsigned version = 3;
    std::optional<Group> group;  ///< None in a general query.
    std::vector<Address> sources;
    Duration max_response{};
    bool suppress = false;    ///< The S flag: routers are to leave their timers alone.
    unsigned robustness = 0;  ///< Zero if the querier does not tell.
    Duration interval{};      ///< Zero if the querier does not tell.

    bool operator==(const Query&) const = default;
};

/// RFC 3376 section 4.2.12.
enum class RecordType : std::uint8_t {
    unknown,
    is_include,
    is_exclude,
    to_include,
    to_exclude,
    allow,
    block,
};

struct Record {
    RecordType type{};
    Group group;
    std::vector<Address> sources;

    bool is_exclude() const {
        return type == RecordType::is_exclude || type == RecordType::to_exclude;
    }
    /// Whether it would make a member of a link that is none.
    bool is_join() const { return is_exclude() || (type != RecordType::block && !sources.empty()); }
    bool operator==(const Record&) const = default;
};

/// An older report is IS_EX({}) here, and a leave is TO_IN({}) (RFC 3376 section 7.3.2).
struct Report {
    unsigned version = 3;
    std::vector<Record> records;

    bool operator==(const Report&) const = default;
};

using Packet = std::variant<Query, Report>;

/// `body` starts at the type. Its checksum is not looked at.
Parsed<Packet> parse(Bytes body);

/// A message that lacks only its checksum.
struct Encoded {
    Address destination;
    Octets body;
};

/// As many messages of up to `room` bytes, 20 at least, as it takes. A response time that the
/// field cannot hold is rounded down, and an interval up, so that nothing times out early.
std::vector<Encoded> encode(const Query& query, std::size_t room);
/// Splits as RFC 3376 section 4.2.16 says. An older version loses the sources, and version 1 the
/// leaves.
std::vector<Encoded> encode(const Report& report, std::size_t room);

}  // namespace ramify::control::igmp
