#include "common/controller_file.hpp"

#include <algorithm>
#include <filesystem>

#include <unistd.h>

#include "common/config_section.hpp"
#include "common/limits.hpp"
#include "common/network_config_reader.hpp"
#include "common/text_file.hpp"

namespace ramify {
namespace {

using namespace std::chrono_literals;

constexpr auto controller_tables = std::to_array<std::string_view>(
    {"gateway", "router", "root", "root_controller", "domain", "etcd"});
constexpr auto router_tables =
    std::to_array<std::string_view>({"dataplane", "control", "interface"});
constexpr std::size_t most_group_ranges = 64;
constexpr std::size_t most_etcd_endpoints = 16;
constexpr std::size_t longest_etcd_prefix = 256;
constexpr std::uint16_t default_distance = 10;

std::string host_name() {
    std::array<char, 256> name{};
    ::gethostname(name.data(), controller_name_length + 1);
    name.at(controller_name_length) = '\0';
    return validate_name(name.data(), controller_name_length) ? name.data() : "controller";
}

Result<std::string> parse_controller_name(std::string_view text) {
    TRY(validate_name(text, controller_name_length));
    return std::string(text);
}

bool has_scheme(std::string_view text, std::string_view scheme) {
    return equal_ignoring_case(text.substr(0, scheme.size()), scheme);
}

Result<Address> parse_tunnel_address(std::string_view text) {
    const Address address = TRY(Address::parse(text));
    if (!address.is_host()) {
        return invalid("{} is not a host's address; give one of the router's own", address);
    }
    return address;
}

Result<Prefix> parse_allocated(std::string_view text) {
    const Prefix range = TRY(parse_groups(text));
    if (range.contains(link_local_groups) || link_local_groups.contains(range)) {
        return invalid("{} has groups of {}, which are never routed; choose another range", range,
                       link_local_groups);
    }
    return range;
}

Result<EtcdSettings::Endpoint> parse_etcd_endpoint(std::string_view text) {
    using Kind = EtcdSettings::Endpoint::Kind;
    if (has_scheme(text, "unix:")) {
        return EtcdSettings::Endpoint{Kind::socket, TRY(ApiAddress::parse(text)).path};
    }
    if (text.contains('@')) {
        return invalid("etcd's users and passwords are not supported; use a client certificate");
    }
    const bool is_secure = has_scheme(text, "https://");
    std::string_view place = text.substr(std::min<std::size_t>(is_secure ? 8 : 7, text.size()));
    place.remove_suffix(place.ends_with('/') ? 1 : 0);
    const std::size_t colon = place.rfind(':');
    const auto is_plain = [](unsigned char c) {
        return std::isalnum(c) != 0 || std::string_view(".-_:[]").contains(static_cast<char>(c));
    };
    if ((!is_secure && !has_scheme(text, "http://")) || colon == 0 ||
        colon == std::string_view::npos || !std::ranges::all_of(place, is_plain) ||
        !parse_number(place.substr(colon + 1), 1, 0xffff)) {
        return invalid(R"({} is not one endpoint; write "https://HOST:PORT", "http://HOST:PORT" )"
                       R"(or "unix:/PATH", and several as a list in brackets)",
                       quote(text));
    }
    return EtcdSettings::Endpoint{is_secure ? Kind::https : Kind::http, std::string(place)};
}

Result<std::string> parse_etcd_prefix(std::string_view text) {
    if (text.empty() || text.size() > longest_etcd_prefix ||
        !std::ranges::all_of(text, [](char c) { return c > ' ' && c <= '~'; })) {
        return invalid(R"({} is not a prefix; write one word of up to {} ASCII characters, like )"
                       R"("/ramify/paris/")",
                       quote(text), longest_etcd_prefix);
    }
    return fmt::format("{}{}", text, text.ends_with('/') ? "" : "/");
}

/// A time that 0 turns off.
void read_period(ConfigSection& section, std::string_view key, Duration& target, Duration least) {
    assign(target, section.duration(key, 0s, 24h));
    if (target != 0s && target < least) {
        section.report(
            key, fmt::format("{}: use {} or more, or 0 for never", key, format_duration(least)));
    }
}

void read_whole_seconds(ConfigSection& section, std::string_view key, std::chrono::seconds& target,
                        Duration least, Duration most) {
    if (const auto time = section.duration(key, least, most)) {
        target = std::chrono::ceil<std::chrono::seconds>(*time);
    }
}

void read_gateway_settings(ConfigSection& section, GatewaySettings& settings) {
    assign(settings.domain, section.value("domain", parse_controller_name));
    section.read_list("source_trees", settings.source_trees, parse_groups, most_group_ranges);
    section.read_list("local_groups", settings.local_groups, parse_groups, most_group_ranges);
    section.read_list("allocate", settings.allocate, parse_allocated, most_group_ranges);
    assign(settings.lifetime, section.duration("lifetime", 0s, longest_lifetime));
    read_whole_seconds(section, "flow_timeout", settings.flow_timeout, 1s, 24h);
    assign(settings.restart_grace, section.duration("restart_grace", 0s, 1h));
    assign(settings.start_patience, section.duration("start_patience", 100ms, 1h));
    read_period(section, "probe_interval", settings.probe_interval, 50ms);
    assign(settings.ospf_interval, section.duration("ospf_interval", 100ms, 1h));
    read_period(section, "optimize_interval", settings.optimize_interval, 100ms);
    assign(settings.handover, section.duration("handover", 0s, 10s));
    assign(settings.refresh_interval, section.duration("refresh_interval", 1s, 24h));
    assign(settings.root_timeout, section.duration("root_timeout", 300ms, 1h));
    assign(settings.tunnel_cost, section.number<std::uint16_t>("tunnel_cost", 1, 0xffff));
    assign(settings.max_groups, section.number<std::uint32_t>("max_groups", 1, limits::flows));
    assign(settings.max_flows, section.number<std::uint32_t>("max_flows", 1, limits::flows));
    assign(settings.max_members, section.number<std::uint32_t>("max_members", 1, limits::flows));
    assign(settings.max_records, section.number<std::uint32_t>("max_records", 1, limits::flows));
}

class ControllerReader {
public:
    explicit ControllerReader(const std::string& path)
        : folder_(std::filesystem::path(path).parent_path()) {}

    ControllerConfig read(ConfigSection file) {
        if (std::ranges::none_of(controller_tables, [&](auto key) { return file.has(key); }) &&
            std::ranges::any_of(router_tables, [&](auto key) { return file.has(key); })) {
            file.report("", "this is a router's file; a gateway's lists routers with [[router]]");
            return {};
        }
        tls_ = read_network(
            file, folder_,
            std::array{ListenerKey{"listen", controller_api_port, &config_.listeners}});
        if (auto section = file.table("root_controller")) {
            config_.role = read_root_controller(file, *section);
        } else {
            config_.role = read_gateway(file);
        }
        file.finish();
        return std::move(config_);
    }

private:
    /// Returns the process's name.
    std::string read_process(ConfigSection& section) {
        assign(config_.log_level, section.keyword<log::Level>("log_level", log::level_names));
        return section.value("name", parse_controller_name).value_or(host_name());
    }

    RootSettings read_root_controller(ConfigSection& file, ConfigSection& section) {
        RootSettings root{.name = read_process(section), .tls = tls_};
        assign(root.exchange_interval, section.duration("exchange_interval", 50ms, 1h));
        assign(root.dump_interval, section.duration("dump_interval", 1s, 24h));
        assign(root.hold_time, section.duration("hold_time", 1s, 24h));
        read_period(section, "optimize_interval", root.optimize_interval, 100ms);
        assign(root.max_parts, section.number<std::uint32_t>("max_parts", 1, limits::flows));
        section.finish();
        root.peers = read_roots(file);
        std::erase_if(root.peers, [&](const RootAddress& each) { return each.name == root.name; });
        for (const std::string_view key : {"gateway", "router", "domain", "etcd"}) {
            file.forbid(key,
                        "that is for a gateway, and this file has [root_controller]; give each "
                        "its own file");
        }
        return root;
    }

    GatewayConfig read_gateway(ConfigSection& file) {
        GatewayConfig gateway{.name = host_name()};
        GatewaySettings& settings = gateway.settings;
        settings.tls = tls_;
        if (auto section = file.table("gateway")) {
            gateway.name = read_process(*section);
            read_gateway_settings(*section, settings);
            if (file.has("etcd")) {
                section->forbid("database", "with [etcd] the state is kept there; remove one");
            } else {
                gateway.database = read_path(*section, "database");
            }
            section->finish();
        }
        read_routers(file, settings.routers);
        settings.roots = read_roots(file);
        read_domains(file, settings);
        if (auto section = file.table("etcd")) {
            gateway.etcd = read_etcd(*section, settings.domain);
        } else if (gateway.database.empty()) {
            gateway.database = state_directory() / "controller.db";
        }
        return gateway;
    }

    void read_routers(ConfigSection& file, std::vector<ManagedRouter>& routers) {
        std::size_t tunnel_ends = 0;
        std::vector<ConfigSection> sections = limited(file, "router", limits::routers);
        if (sections.empty() && !file.has_faults()) {
            file.report("router",
                        "there is no router; list each with [[router]], or make this a "
                        "[root_controller]");
        }
        for (ConfigSection& section : sections) {
            ManagedRouter& router = routers.emplace_back();
            router.name = read_name(section, "router", R"("r1")");
            router.dataplane =
                read_socket(section, "dataplane", "r1/dataplane", dataplane_api_port);
            router.control = read_socket(section, "control", "r1/control", control_api_port);
            router.tunnel_address = read_address(section, "tunnel_address");
            router.border_address = read_address(section, "border_address");
            assign(router.protocol_border, section.boolean("protocol_border"));
            if (router.tunnel_address && ++tunnel_ends == limits::tunnel_ends + 1) {
                section.report("tunnel_address", fmt::format("only {} routers can have a "
                                                             "tunnel_address",
                                                             limits::tunnel_ends));
            }
            section.finish();
        }
    }

    std::vector<RootAddress> read_roots(ConfigSection& file) {
        std::vector<RootAddress> roots;
        for (ConfigSection& section : limited(file, "root", limits::roots)) {
            RootAddress& root = roots.emplace_back();
            root.name = read_name(section, "root", R"("west")");
            root.socket = read_socket(section, "address", "west/controller", controller_api_port);
            section.finish();
        }
        return roots;
    }

    /// The gateway's own domain is skipped, so that files can share the list.
    void read_domains(ConfigSection& file, GatewaySettings& settings) {
        for (ConfigSection& section : limited(file, "domain", limits::domains)) {
            const std::string name = read_name(section, "domain", R"("paris")");
            settings.distances[name] =
                section.number<std::uint16_t>("distance", 1, 0xffff).value_or(default_distance);
            section.finish();
        }
        settings.distances.erase(settings.domain);
    }

    EtcdSettings read_etcd(ConfigSection& section, std::string_view domain) const {
        EtcdSettings etcd;
        section.require("endpoints", R"(["https://192.0.2.10:2379"])");
        etcd.endpoints = section.list("endpoints", parse_etcd_endpoint);
        if ((etcd.endpoints.empty() && !section.has_faults()) ||
            etcd.endpoints.size() > most_etcd_endpoints) {
            section.report("endpoints",
                           fmt::format("endpoints: list 1 to {}", most_etcd_endpoints));
        }
        etcd.prefix =
            section.value("prefix", parse_etcd_prefix).value_or(fmt::format("/ramify/{}/", domain));
        read_whole_seconds(section, "lease", etcd.lease, 2s, 1h);
        assign(etcd.election_offset,
               section.number<std::uint64_t>("election_offset", 0, 1ULL << 62U));
        etcd.ca_file = read_path(section, "ca_file");
        etcd.cert_file = read_path(section, "cert_file");
        etcd.key_file = read_path(section, "key_file");
        if (section.has("cert_file") || section.has("key_file")) {
            section.require("cert_file", R"("client.pem")");
            section.require("key_file", R"("client.key")");
        }
        const auto is_plain = [](const EtcdSettings::Endpoint& endpoint) {
            return endpoint.kind != EtcdSettings::Endpoint::Kind::https;
        };
        if ((section.has("ca_file") || section.has("cert_file")) &&
            std::ranges::any_of(etcd.endpoints, is_plain)) {
            section.report("endpoints",
                           "endpoints: one would not use the TLS files; start each with https://");
        }
        section.finish();
        return etcd;
    }

    static std::vector<ConfigSection> limited(ConfigSection& file, std::string_view key,
                                              std::size_t most) {
        std::vector<ConfigSection> sections = file.tables(key);
        if (sections.size() > most) {
            sections[most].report("", fmt::format("there is room for {} only", most));
        }
        return sections;
    }

    std::string read_name(ConfigSection& section, std::string_view kind, std::string_view example) {
        section.require("name", example);
        const auto name = section.value("name", parse_controller_name);
        if (name) {
            section.set_title(fmt::format("{} {}", kind, quote(*name)));
            claim(section, "name", fmt::format("{} {}", kind, *name));
        }
        return name.value_or("");
    }

    std::string read_socket(ConfigSection& section, std::string_view key, std::string_view stem,
                            std::uint16_t usual_port) {
        section.require(key, fmt::format(R"("unix:/run/{}.sock")", stem));
        const auto address = section.value(
            key, [&](std::string_view text) { return ApiAddress::parse(text, usual_port); });
        if (!address) {
            return "";
        }
        if (address->kind == ApiAddress::Kind::tls && !tls_) {
            section.report(key,
                           fmt::format(R"({}: this address needs TLS; add [tls] with ca_file, )"
                                       R"(cert_file and key_file, or write "plain:{}")",
                                       key, address->to_string()));
        }
        claim(section, key, address->to_string());
        return address->to_string();
    }

    std::optional<Address> read_address(ConfigSection& section, std::string_view key) {
        const auto address = section.value(key, parse_tunnel_address);
        if (address) {
            claim(section, key, fmt::format("{} {}", key, *address));
        }
        return address;
    }

    /// Reports `key` if an earlier one has claimed the same thing.
    void claim(ConfigSection& section, std::string_view key, const std::string& thing) {
        if (const auto [first, is_new] = claims_.try_emplace(thing, section.place()); !is_new) {
            section.report(
                key, fmt::format("{}: {} has the same; give each its own", key, first->second));
        }
    }

    std::string read_path(ConfigSection& section, std::string_view key) const {
        const auto locate = [&](std::string_view text) -> Result<std::string> {
            if (text.empty() || text.contains('\0')) {
                return invalid("{} is not a path; name a file", quote(text));
            }
            return std::filesystem::absolute(folder_ / text).native();
        };
        return section.value(key, locate).value_or("");
    }

    /// systemd puts colons between the directories of a unit that has several.
    std::filesystem::path state_directory() const {
        const char* given = secure_getenv("STATE_DIRECTORY");
        const std::string_view first = split(given != nullptr ? given : "", ':').front();
        return std::filesystem::current_path() / (first.empty() ? folder_ : first);
    }

    std::filesystem::path folder_;
    ControllerConfig config_;
    std::optional<TlsSettings> tls_;
    std::map<std::string, std::string> claims_;
};

Result<std::string> read_pem(std::string_view key, const std::string& path) {
    if (path.empty()) {
        return "";
    }
    std::string text = TRY(within(key, read_text_file(path, 4U << 20U)));
    if (!text.contains("-----BEGIN ")) {
        return invalid("{}: {} is not in PEM format; convert it with openssl", key, path);
    }
    return text;
}

}  // namespace

bool is_controller_config(std::string_view text) {
    bool found = false;
    std::ignore = read_toml(text, "", [&](const ConfigSection& file) {
        const auto has = [&](std::string_view key) { return file.has(key); };
        found =
            std::ranges::any_of(controller_tables, has) && std::ranges::none_of(router_tables, has);
    });
    return found;
}

Result<ControllerConfig> parse_controller_config(std::string_view text, const std::string& path) {
    ControllerConfig config;
    TRY(read_toml(text, path, [&](ConfigSection file) {
        config = ControllerReader(path).read(std::move(file));
    }));
    return config;
}

Result<ControllerConfig> load_controller_config(const std::string& path) {
    const std::string text = TRY(read_text_file(path, limits::config_bytes));
    return parse_controller_config(text, path);
}

Result<TlsFiles> read_tls_files(const EtcdSettings& etcd) {
    TlsFiles files;
    files.authorities = TRY(read_pem("ca_file", etcd.ca_file));
    files.certificate = TRY(read_pem("cert_file", etcd.cert_file));
    files.key = TRY(read_pem("key_file", etcd.key_file));
    return files;
}

}  // namespace ramify
