#include "common/network_config_reader.hpp"

#include <algorithm>

#include "common/limits.hpp"

namespace ramify {
namespace {

constexpr std::size_t most_identities = 1024;
constexpr std::size_t longest_identity = 255;
constexpr std::size_t longest_pem_path = 1024;

Result<std::string> parse_identity(std::string_view text) {
    if (text.contains('*')) {
        return invalid("{} is a pattern; list each name in full", quote(text));
    }
    if (text.starts_with("CN=") || text.starts_with("/CN=") || text.starts_with("DNS:") ||
        text.starts_with("URI:")) {
        return invalid("{} has a label; write the name alone", quote(text));
    }
    if (text.empty() || text.size() > longest_identity ||
        !std::ranges::all_of(text, [](char c) { return c >= ' ' && c <= '~'; })) {
        return invalid(R"({} is not a certificate's name; write up to {} ASCII characters, like )"
                       R"("noc.example.net")",
                       quote(text), longest_identity);
    }
    return std::string(text);
}

std::vector<std::string> read_identities(ConfigSection& section, std::string_view key) {
    std::vector<std::string> names;
    section.read_list(key, names, parse_identity, most_identities);
    return names;
}

TlsSettings read_tls(ConfigSection& section, const std::filesystem::path& folder) {
    // What is refused here may be a key, so no message repeats it.
    const auto locate = [&](std::string_view text) -> Result<std::string> {
        if (text.empty() || text.size() > longest_pem_path || text.contains("-----") ||
            std::ranges::any_of(text, [](unsigned char c) { return c < ' '; })) {
            return invalid("this is not a path; name a PEM file");
        }
        return std::filesystem::absolute(folder / text).native();
    };
    const auto read = [&](std::string_view key, std::string_view example) {
        section.require(key, example);
        return section.value(key, locate).value_or("");
    };
    TlsSettings tls{.ca_file = read("ca_file", R"("ca.pem")"),
                    .cert_file = read("cert_file", R"("r1.pem")"),
                    .key_file = read("key_file", R"("r1.key")")};
    for (const std::string_view key : {"read_only", "read_write", "plain"}) {
        section.forbid(key, "this is for a listener; move it to [api] or [metrics]");
    }
    section.finish();
    return tls;
}

bool listeners_clash(const HostPort& one, const HostPort& other) {
    const auto covers = [](const HostPort& wide, const HostPort& narrow) {
        return wide.host == "::" || (wide.host == "0.0.0.0" && !narrow.host.contains(':'));
    };
    return one.port == other.port &&
           (one.host == other.host || covers(one, other) || covers(other, one));
}

class ListenerReader {
public:
    ListenerReader(std::optional<TlsSettings> tls, std::span<const ListenerKey> daemons)
        : tls_(std::move(tls)), daemons_(daemons) {}

    void read_api(ConfigSection& section) {
        ListenerSettings api = read_shared_keys(section);
        api.read_write = read_identities(section, "read_write");
        assign(api.plain_writes, section.boolean("plain_writes"));
        assign(api.max_calls, section.number("max_calls", 1U, 256U));
        assign(api.call_rate, section.number("call_rate", 1U, 1'000'000U));
        assign(api.max_request_bytes,
               section.number<std::uint32_t>("max_request_bytes", 1024, limits::request_bytes));
        if (api.plain_writes && !is_plain_) {
            section.report("plain_writes", "plain_writes: this needs plain = true; remove it");
        }
        for (const std::string& name : api.read_only) {
            if (api.access_of({&name, 1}) == Privilege::read_write) {
                section.report("read_only", fmt::format("read_only: {} is in read_write too; "
                                                        "remove it from one",
                                                        quote(name)));
            }
        }
        finish(section, api, &Listeners::api);
    }

    void read_metrics(ConfigSection& section) {
        const ListenerSettings metrics = read_shared_keys(section);
        section.forbid("read_write", "metrics can only be read; list the names in read_only");
        finish(section, metrics, &Listeners::metrics);
    }

private:
    ListenerSettings read_shared_keys(ConfigSection& section) {
        ListenerSettings listener;
        is_plain_ = section.boolean("plain").value_or(false);
        if (!is_plain_) {
            listener.tls = tls_;
        }
        listener.read_only = read_identities(section, "read_only");
        assign(listener.max_connections, section.number("max_connections", 1U, 512U));
        assign(listener.max_connections_per_host,
               section.number("max_connections_per_host", 1U, 512U));
        return listener;
    }

    void check_access(ConfigSection& section, const ListenerSettings& listener) const {
        const bool has_names = !listener.read_only.empty() || !listener.read_write.empty();
        if (is_plain_ && has_names) {
            section.report("plain",
                           "plain: clients have no names without TLS, so the lists would keep "
                           "nobody out; remove this line, or them");
        } else if (!is_plain_ && !tls_) {
            section.report("",
                           "a listener needs TLS; add [tls] with ca_file, cert_file and key_file, "
                           "or let anyone in with plain = true");
        } else if (!is_plain_ && !has_names && !section.has_faults()) {
            section.report("",
                           R"(nobody is let in; add a line like read_only = ["noc.example.net"])");
        }
    }

    void finish(ConfigSection& section, const ListenerSettings& shared,
                ListenerSettings Listeners::* which) {
        check_access(section, shared);
        bool has_address = false;
        for (const ListenerKey& daemon : daemons_) {
            const std::uint16_t port = which == &Listeners::api ? daemon.api_port : 0;
            has_address = has_address || section.has(daemon.key);
            if (auto address = section.value(
                    daemon.key, [&](std::string_view text) { return take_address(text, port); })) {
                daemon.listeners->*which = shared;
                (daemon.listeners->*which).address = std::move(address);
            }
        }
        if (!has_address) {
            section.require(
                daemons_.front().key,
                fmt::format(R"("192.0.2.1:{}")",
                            which == &Listeners::api ? daemons_.front().api_port : 9387));
        }
        section.finish();
    }

    Result<HostPort> take_address(std::string_view text, std::uint16_t usual_port) {
        const HostPort address = TRY(HostPort::parse(text, usual_port));
        if (!address.is_numeric()) {
            return invalid("{} is a name; give one of this machine's addresses, or 0.0.0.0 for all",
                           quote(address.host));
        }
        for (const HostPort& other : taken_) {
            if (listeners_clash(address, other)) {
                return invalid("another listener has {}; give each its own port",
                               other.to_string());
            }
        }
        return taken_.emplace_back(address);
    }

    std::optional<TlsSettings> tls_;
    std::span<const ListenerKey> daemons_;
    std::vector<HostPort> taken_;
    bool is_plain_ = false;  ///< Of the section that is being read.
};

}  // namespace

std::optional<TlsSettings> read_network(ConfigSection& file, const std::filesystem::path& folder,
                                        std::span<const ListenerKey> daemons) {
    std::optional<TlsSettings> tls;
    if (auto section = file.table("tls")) {
        tls = read_tls(*section, folder);
    }
    ListenerReader reader(tls, daemons);
    if (auto section = file.table("api")) {
        reader.read_api(*section);
    }
    if (auto section = file.table("metrics")) {
        reader.read_metrics(*section);
    }
    return tls;
}

}  // namespace ramify
