#include "controlplane/central/records.hpp"

#include <charconv>

#include <fmt/ranges.h>
#include <nlohmann/json.hpp>
#include <openssl/crypto.h>
#include <openssl/evp.h>
#include <openssl/rand.h>

#include "common/limits.hpp"
#include "common/text.hpp"

namespace ramify::control::central {
namespace {

using Json = nlohmann::json;

constexpr unsigned record_format = 1;
constexpr std::array<std::string_view, 3> record_kind_names{"group", "join", "reservation"};
constexpr std::string_view hash_name = "pbkdf2-sha256";
/// Few, since each join with a password waits for them on the event loop.
constexpr std::uint32_t hash_rounds = 2000;

Result<Octets> from_hex(std::string_view text) {
    Octets octets(text.size() / 2);
    for (std::size_t place = 0; place < octets.size(); ++place) {
        const char* digits = &text[2 * place];
        if (std::from_chars(digits, digits + 2, octets[place], 16).ptr != digits + 2) {
            return invalid("a password's hash is not hexadecimal");
        }
    }
    return octets;
}

void write_body(const GroupRecord& group, Json& json) {
    json["tree"] = tree_kind_names.at(std::to_underlying(group.tree));
    json["local"] = group.local;
    json["urgent"] = group.urgent;
    json["access"] = Json::array();
    for (const RouteRule& rule : group.access) {
        json["access"].push_back(fmt::format("{} {}", rule.allow ? "allow" : "deny", rule.prefix));
    }
    json["password"] = group.password ? Json(group.password->to_string()) : Json();
    json["created_us"] = group.created;
    json["request_id"] = group.request_id;
}

void write_body(const JoinRecord& join, Json& json) {
    json["sources"] = Json::array();
    for (const Address source : join.filter.sources) {
        json["sources"].push_back(source.to_string());
    }
}

void write_body(const Policer& traffic, Json& json) {
    json["rate_bps"] = traffic.rate_bps;
    json["burst_bytes"] = traffic.burst_bytes;
}

Result<std::uint64_t> read_number(const Json& json, const char* key, std::uint64_t low,
                                  std::uint64_t high) {
    return within(key, parse_number(json.at(key).dump(), low, high));
}

Result<GroupRecord> read_group(const Json& json) {
    GroupRecord group{
        .tree = TRY(parse_keyword<TreeKind>(json.at("tree").get<std::string>(), tree_kind_names)),
        .local = json.at("local").get<bool>(),
        .urgent = json.at("urgent").get<bool>()};
    for (const std::string& rule : json.at("access").get<std::vector<std::string>>()) {
        group.access.push_back(TRY(RouteRule::parse(rule)));
    }
    if (!json.at("password").is_null()) {
        group.password = TRY(PasswordHash::parse(json.at("password").get<std::string>()));
    }
    group.created = TRY(read_number(json, "created_us", 1, std::uint64_t{1} << 62U));
    group.request_id = json.at("request_id").get<std::string>();
    return group;
}

Result<Record> read_record(RecordKey::Kind kind, const Json& json) {
    if (json.at("format") != record_format) {
        return invalid("it has format {}, and this release reads {}; use a later release",
                       json.at("format").dump(), record_format);
    }
    Record record{.lifetime = Duration(TRY(read_number(json, "lifetime_us", 0, 1ULL << 50U)))};
    if (json.contains("admitted_to_us")) {
        record.admitted_to = TRY(read_number(json, "admitted_to_us", 1, ~std::uint64_t{0}));
    }
    if (kind == RecordKey::Kind::group) {
        record.body = TRY(read_group(json));
    } else if (kind == RecordKey::Kind::join) {
        SourceFilter filter;
        for (const std::string& source : json.at("sources").get<std::vector<std::string>>()) {
            filter.sources.push_back(TRY(Address::parse(source)));
        }
        std::ranges::sort(filter.sources);
        filter.exclude = filter.sources.empty();
        record.body = JoinRecord{std::move(filter)};
    } else {
        Policer traffic;
        traffic.rate_bps =
            TRY(read_number(json, "rate_bps", limits::min_rate_bps, limits::max_rate_bps));
        traffic.burst_bytes = TRY(read_number(json, "burst_bytes", 0, limits::max_burst_bytes));
        record.body = traffic;
    }
    return record;
}

}  // namespace

PasswordHash PasswordHash::of(std::string_view password) {
    PasswordHash hash;
    hash.rounds_ = hash_rounds;
    hash.salt_.resize(16);
    if (RAND_bytes(hash.salt_.data(), hash.salt_.size()) != 1) {
        throw std::runtime_error("OpenSSL has no random numbers");
    }
    hash.digest_ = hash.derive(password);
    return hash;
}

Result<PasswordHash> PasswordHash::parse(std::string_view text) {
    const std::vector<std::string_view> parts = split(text, '$');
    if (parts.size() != 4 || parts[0] != hash_name || parts[3].size() != 64) {
        return invalid("a password's hash is not of the kind {}", hash_name);
    }
    PasswordHash hash;
    hash.rounds_ = TRY(parse_number(parts[1], 1, 1'000'000));
    hash.salt_ = TRY(from_hex(parts[2]));
    hash.digest_ = TRY(from_hex(parts[3]));
    return hash;
}

bool PasswordHash::matches(std::string_view password) const {
    return CRYPTO_memcmp(derive(password).data(), digest_.data(), digest_.size()) == 0;
}

std::string PasswordHash::to_string() const {
    return fmt::format("{}${}${:02x}${:02x}", hash_name, rounds_, fmt::join(salt_, ""),
                       fmt::join(digest_, ""));
}

Octets PasswordHash::derive(std::string_view password) const {
    Octets digest(32);
    if (PKCS5_PBKDF2_HMAC(password.data(), password.size(), salt_.data(), salt_.size(), rounds_,
                          EVP_sha256(), digest.size(), digest.data()) != 1) {
        throw std::runtime_error("OpenSSL cannot compute PBKDF2");
    }
    return digest;
}

bool GroupRecord::allows(Address host) const {
    const auto rule = std::ranges::find_if(
        access, [&](const RouteRule& each) { return each.prefix.contains(host); });
    return rule != access.end() ? rule->allow : !is_restricted();
}

bool GroupRecord::admits(Address host, std::string_view offered) const {
    return allows(host) || (password && !offered.empty() && password->matches(offered));
}

std::string RecordKey::to_string() const {
    const std::string start =
        fmt::format("{}/{}", record_kind_names.at(std::to_underlying(kind)), group);
    return kind == Kind::group ? start : fmt::format("{}/{}", start, host);
}

std::string encode(const Record& record) {
    Json json{{"format", record_format}, {"lifetime_us", record.lifetime.count()}};
    if (record.admitted_to != 0) {
        json["admitted_to_us"] = record.admitted_to;
    }
    std::visit([&](const auto& body) { write_body(body, json); }, record.body);
    return json.dump();
}

Result<std::pair<RecordKey, Record>> decode(std::string_view key, std::string_view value) try {
    const std::vector<std::string_view> parts = split(key, '/');
    RecordKey parsed{.kind = TRY(parse_keyword<RecordKey::Kind>(parts.empty() ? "" : parts.front(),
                                                                record_kind_names))};
    if (parts.size() != (parsed.kind == RecordKey::Kind::group ? 2 : 3)) {
        return invalid("its key has the wrong number of parts");
    }
    parsed.group = TRY(Group::parse(parts[1]));
    if (parts.size() == 3) {
        parsed.host = TRY(Address::parse(parts[2]));
    }
    return std::pair(parsed, TRY(read_record(parsed.kind, Json::parse(value))));
} catch (const Json::exception& error) {
    return invalid("{}", error.what());
}

}  // namespace ramify::control::central
