#include "controlplane/central/checks.hpp"

#include <fmt/ranges.h>

#include "common/controller_file.hpp"
#include "common/limits.hpp"
#include "common/text.hpp"

namespace ramify::control::central {
namespace {

constexpr Duration shortest_lifetime = std::chrono::seconds(1);

constexpr std::size_t most_join_sources = 1024;

Result<> check_group(std::optional<Group> group) {
    if (group && group->is_link_local()) {
        return invalid("{} is in {}, which is never routed; choose another group", *group,
                       link_local_groups);
    }
    return {};
}

Result<> check_host(Address host) {
    if (!host.is_routable_source()) {
        return invalid("{} is not the address of a host", host);
    }
    return {};
}

Result<> check_terms(const auto& request) {
    if (request.password.size() > limits::secret_length) {
        return invalid("the password is too long; use {} bytes at most", limits::secret_length);
    }
    const Duration lifetime = request.lifetime.value_or(Duration());
    if (lifetime != Duration() && (lifetime < shortest_lifetime || lifetime > longest_lifetime)) {
        return invalid("a lifetime is from 1 s to 3650 days, or 0 for ever");
    }
    return {};
}

Result<> check_fields(const CreateGroup& request) {
    if (request.access.size() > limits::access_rules) {
        return invalid("the access list has {} rules; use {} at most", request.access.size(),
                       limits::access_rules);
    }
    if (std::ranges::any_of(request.access, &RouteRule::exact)) {
        return invalid(R"(an access list has no use for "exact"; name a host by its address)");
    }
    return check_terms(request);
}

Result<> check_fields(const Join& request) {
    if (request.sources.size() > most_join_sources) {
        return invalid("a join can name {} sources at most", most_join_sources);
    }
    for (const Address source : request.sources) {
        TRY(check_host(source));
    }
    TRY(check_host(request.host));
    return check_terms(request);
}

Result<> check_fields(const Reserve& request) {
    const auto [rate, burst] = request.traffic;
    if (rate < limits::min_rate_bps || rate > limits::max_rate_bps) {
        return invalid("a reservation's rate is from {} to {}",
                       format_bit_rate(limits::min_rate_bps),
                       format_bit_rate(limits::max_rate_bps));
    }
    if (burst > limits::max_burst_bytes) {
        return invalid("a reservation's burst is {} bytes at most", limits::max_burst_bytes);
    }
    TRY(check_host(request.sender));
    return check_terms(request);
}

Result<> check_fields(const auto& /*request*/) {
    return {};
}

}  // namespace

Result<> validate(const Request& request) {
    const std::string& id = request_id_of(request);
    if (id.size() > limits::secret_length ||
        !std::ranges::all_of(id, [](char letter) { return letter >= ' ' && letter <= '~'; })) {
        return invalid("a request id is up to {} printable ASCII characters",
                       limits::secret_length);
    }
    return std::visit(
        [](const auto& each) -> Result<> {
            TRY(check_group(each.group));
            return check_fields(each);
        },
        request);
}

std::string describe(const Request& request) {
    return std::visit(
        Overloaded{
            [](const CreateGroup& each) {
                return fmt::format("create {}", each.group ? each.group->to_string() : "a group");
            },
            [](const DeleteGroup& each) { return fmt::format("delete {}", each.group); },
            [](const Join& each) {
                return fmt::format("join {} to {}{}{}", each.host, each.group,
                                   each.sources.empty() ? "" : " from ",
                                   fmt::join(each.sources, ","));
            },
            [](const Leave& each) { return fmt::format("take {} off {}", each.host, each.group); },
            [](const Reserve& each) {
                return fmt::format("reserve {} bit/s for {} to {}", each.traffic.rate_bps,
                                   each.sender, each.group);
            },
            [](const Release& each) {
                return fmt::format("release the reservation of {} to {}", each.sender, each.group);
            }},
        request);
}

const std::string& request_id_of(const Request& request) {
    return std::visit([](const auto& each) -> const std::string& { return each.request_id; },
                      request);
}

}  // namespace ramify::control::central
