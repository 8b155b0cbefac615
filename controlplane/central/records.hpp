#pragma once

#include "controlplane/central/platform.hpp"
#include "controlplane/central/requests.hpp"

/// What a gateway stores. docs/central.md has the format.
namespace ramify::control::central {

/// All that is kept of a password.
class PasswordHash {
public:
    /// With a new salt.
    static PasswordHash of(std::string_view password);
    /// What `to_string` gave.
    static Result<PasswordHash> parse(std::string_view text);

    bool matches(std::string_view password) const;
    std::string to_string() const;
    bool operator==(const PasswordHash&) const = default;

private:
    Octets derive(std::string_view password) const;

    std::uint32_t rounds_ = 0;
    Octets salt_;
    Octets digest_;
};

struct GroupRecord {
    TreeKind tree = TreeKind::shared;
    bool local = false;
    bool urgent = false;
    std::vector<RouteRule> access;
    std::optional<PasswordHash> password;
    std::uint64_t created = 0;  ///< In microseconds since 1970.
    std::string request_id;

    bool is_restricted() const { return !access.empty() || password; }
    /// Whether it lets the host in with no password.
    bool allows(Address host) const;
    bool admits(Address host, std::string_view offered) const;
    bool operator==(const GroupRecord&) const = default;
};

struct JoinRecord {
    SourceFilter filter;

    bool operator==(const JoinRecord&) const = default;
};

struct RecordKey {
    enum class Kind : std::uint8_t { group, join, reservation };

    Group group;
    Kind kind = Kind::group;
    Address host;  ///< Of a join or a reservation.

    /// "group/239.1.1.1", "join/239.1.1.1/192.0.2.7".
    std::string to_string() const;
    auto operator<=>(const RecordKey&) const = default;
};

struct Record {
    std::variant<GroupRecord, JoinRecord, Policer> body;  ///< By the key's kind.
    Duration lifetime{};                                  ///< Zero for ever.
    /// When the other domain's group that admitted the host was created, or 0. Another group with
    /// the same address has not.
    std::uint64_t admitted_to = 0;

    bool operator==(const Record&) const = default;
};

std::string encode(const Record& record);
Result<std::pair<RecordKey, Record>> decode(std::string_view key, std::string_view value);

}  // namespace ramify::control::central
