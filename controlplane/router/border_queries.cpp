#include "common/text.hpp"
#include "controlplane/border/central.hpp"
#include "controlplane/border/router.hpp"
#include "controlplane/router/fact_messages.hpp"
#include "controlplane/router/queries.hpp"

namespace ramify::control {
namespace {

static_assert(v1::BorderState_MAX == std::to_underlying(border::State::standby) + 1);

bool concerns(const v1::ListBorderRequest& filter, const std::string& one,
              const std::string& other) {
    return filter.domain().empty() || filter.domain() == one || filter.domain() == other;
}

v1::BorderDomain domain_message(const border::DomainStatus& status) {
    v1::BorderDomain message;
    message.set_name(status.name);
    message.set_protocol(std::string(protocol_names.at(std::to_underlying(status.protocol))));
    message.mutable_interfaces()->Add(status.interfaces.begin(), status.interfaces.end());
    message.set_imported_routes(status.imported_routes);
    message.set_wants_all(status.wants_all);
    message.set_is_wildcard(status.is_wildcard);
    message.set_joined_groups(status.joined_groups);
    for (const Candidate& candidate : status.borders) {
        *message.add_borders() = border::message_of(candidate);
    }
    return message;
}

v1::BorderCrossing crossing_message(const border::CrossingStatus& status) {
    v1::BorderCrossing message;
    message.set_from_domain(status.from.domain);
    message.set_from_interface(status.from.interface);
    message.set_to_domain(status.to.domain);
    message.set_to_interface(status.to.interface);
    message.set_state(static_cast<v1::BorderState>(std::to_underlying(status.state) + 1));
    message.set_forwarder(status.forwarder.to_string());
    return message;
}

v1::BorderRoute route_message(const border::RouteStatus& status) {
    v1::BorderRoute message;
    message.set_prefix(status.sources.to_string());
    message.set_metric(status.metric);
    message.set_from_domain(status.from);
    message.set_to_domain(status.to);
    return message;
}

}  // namespace

Result<> Queries::list(const v1::ListBorderRequest& filter,
                       const Sink<v1::BorderDomain>& sink) const {
    TRY(domains_in(filter.domain(), {}));
    for (const auto& status : loop_.call([&] { return node().border().domains(); })) {
        if (concerns(filter, status.name, status.name) && !sink(domain_message(status))) {
            break;
        }
    }
    return {};
}

Result<> Queries::list(const v1::ListBorderRequest& filter,
                       const Sink<v1::BorderCrossing>& sink) const {
    TRY(domains_in(filter.domain(), {}));
    for (const auto& status : loop_.call([&] { return node().border().crossings(); })) {
        if (concerns(filter, status.from.domain, status.to.domain) &&
            !sink(crossing_message(status))) {
            break;
        }
    }
    return {};
}

Result<> Queries::list(const v1::ListBorderRequest& filter,
                       const Sink<v1::BorderRoute>& sink) const {
    TRY(domains_in(filter.domain(), {}));
    for (const auto& status : loop_.call([&] { return node().border().routes(); })) {
        if (concerns(filter, status.from, status.to) && !sink(route_message(status))) {
            break;
        }
    }
    return {};
}

Result<> Queries::write_border(const v1::WriteBorderRequest& request) const {
    border::FactBatch batch{request.election_id(), request.mark(), {}, request.sweep()};
    for (const v1::BorderFact& change : request.changes()) {
        const std::string place = fmt::format("change {}", batch.changes.size() + 1);
        batch.changes.push_back({TRY(within(place, border::fact_in(change))), change.removed()});
    }
    return loop_.call([&] { return node().central().write(batch); });
}

Result<std::vector<DomainIndex>> Queries::domains_in(const std::string& filter,
                                                     std::optional<ProtocolKind> protocol) const {
    const std::vector<DomainSettings>& all = node().core().config.domains;
    std::vector<DomainIndex> domains;
    std::vector<std::string> names;
    for (DomainIndex domain = 0; domain < all.size(); ++domain) {
        if (protocol.value_or(all[domain].protocol) != all[domain].protocol) {
            continue;
        }
        names.push_back(all[domain].name);
        if (filter.empty() || filter == names.back()) {
            domains.push_back(domain);
        }
    }
    if (domains.empty()) {
        return fail(ErrorCode::not_found, "there is no such domain as {} here; {}", quote(filter),
                    suggest_from(filter, names));
    }
    return domains;
}

}  // namespace ramify::control
