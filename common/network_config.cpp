#include "common/network_config.hpp"

#include <algorithm>
#include <filesystem>

#include <arpa/inet.h>
#include <sys/un.h>

#include "common/text.hpp"

namespace ramify {
namespace {

constexpr std::string_view plain_scheme = "plain:";
constexpr std::size_t longest_host_name = 253;

bool is_of_scheme(std::string_view text, std::string_view scheme) {
    return equal_ignoring_case(text.substr(0, scheme.size()), scheme);
}

bool is_address_of(int family, const std::string& text) {
    in6_addr ignored{};
    return !text.contains('\0') && ::inet_pton(family, text.c_str(), &ignored) == 1;
}

/// Digits and dots alone must be an address, since resolvers read "10.1" as one too.
bool is_host_name(const std::string& text) {
    const auto is_allowed = [](unsigned char c) {
        return std::isalnum(c) != 0 || c == '.' || c == '-' || c == '_';
    };
    if (text.find_first_not_of("0123456789.") == std::string::npos) {
        return is_address_of(AF_INET, text);
    }
    return text.size() <= longest_host_name && std::ranges::all_of(text, is_allowed);
}

Result<std::string> parse_socket_path(std::string_view text) {
    const std::string_view rest = text.substr(is_of_scheme(text, "unix:///") ? 7 : 5);
    if (!rest.starts_with('/') || rest.ends_with('/') || rest.contains('\0')) {
        return invalid(R"({} is not the whole path of a socket; write one like )"
                       R"("unix:/run/r1/dataplane.sock")",
                       quote(text));
    }
    std::string path = std::filesystem::path(rest).lexically_normal();
    if (path.size() >= sizeof(sockaddr_un::sun_path)) {
        return invalid("the path is too long for a Unix socket; use {} bytes at most",
                       sizeof(sockaddr_un::sun_path) - 1);
    }
    return path;
}

}  // namespace

Result<HostPort> HostPort::parse(std::string_view text, std::uint16_t usual_port) {
    if (text.contains('@')) {
        return invalid("an address has no user or password; write HOST:PORT");
    }
    const bool is_bracketed = text.starts_with('[') && text.contains(']');
    const std::size_t end =
        is_bracketed ? text.find(']') + 1 : std::min(text.find(':'), text.size());
    HostPort place{lowercase(is_bracketed ? text.substr(1, end - 2) : text.substr(0, end)),
                   usual_port};
    const std::string_view rest = text.substr(end);
    const bool is_host =
        is_bracketed ? is_address_of(AF_INET6, place.host) : is_host_name(place.host);
    if (!is_host || rest.contains('/') || (!rest.empty() && rest.rfind(':') != 0)) {
        return invalid(R"({0} is not a host and a port; write them like "192.0.2.1:{1}" or )"
                       R"("[2001:db8::1]:{1}")",
                       quote(text), usual_port != 0 ? usual_port : 9387);
    }
    if (!rest.empty()) {
        place.port = TRY(within("port", parse_as<std::uint16_t>(rest.substr(1), 1)));
    } else if (usual_port == 0) {
        return invalid("{} lacks a port; add a colon and its number", quote(text));
    }
    return place;
}

std::string HostPort::to_string() const {
    return host.contains(':') ? fmt::format("[{}]:{}", host, port)
                              : fmt::format("{}:{}", host, port);
}

bool HostPort::is_numeric() const {
    return is_address_of(AF_INET, host) || is_address_of(AF_INET6, host);
}

Result<ApiAddress> ApiAddress::parse(std::string_view text, std::uint16_t usual_port) {
    if (text.starts_with('/')) {
        return invalid("{} lacks its kind; write {}", quote(text),
                       quote("unix:" + std::string(text)));
    }
    if (is_of_scheme(text, "unix:")) {
        return ApiAddress{.path = TRY(parse_socket_path(text))};
    }
    if (!text.contains('@') &&
        (text.contains('/') || is_of_scheme(text, "tcp:") || is_of_scheme(text, "tls:"))) {
        return invalid(R"({} is not an address; write "HOST:PORT" for TLS, "plain:HOST:PORT" or )"
                       R"("unix:/PATH")",
                       quote(text));
    }
    const bool is_plain = is_of_scheme(text, plain_scheme);
    text.remove_prefix(is_plain ? plain_scheme.size() : 0);
    return ApiAddress{.kind = is_plain ? Kind::plain : Kind::tls,
                      .place = TRY(HostPort::parse(text, usual_port))};
}

Result<ApiAddress> ApiAddress::from_string(std::string_view text) {
    if (text.starts_with('/')) {
        return ApiAddress{.path = std::string(text)};
    }
    return parse(text);
}

std::string ApiAddress::to_string() const {
    if (kind == Kind::socket) {
        return path;
    }
    return fmt::format("{}{}", kind == Kind::plain ? plain_scheme : "", place.to_string());
}

Privilege ListenerSettings::access_of(std::span<const std::string> names) const {
    if (!tls) {
        return plain_writes ? Privilege::read_write : Privilege::read_only;
    }
    // Only a URI's letter case counts.
    const auto is_named = [&](const std::string& listed) {
        return std::ranges::any_of(names, [&](const std::string& name) {
            return listed.contains(':') ? name == listed : equal_ignoring_case(name, listed);
        });
    };
    if (std::ranges::any_of(read_write, is_named)) {
        return Privilege::read_write;
    }
    return std::ranges::any_of(read_only, is_named) ? Privilege::read_only : Privilege::none;
}

}  // namespace ramify
