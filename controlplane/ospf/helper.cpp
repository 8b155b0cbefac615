#include "controlplane/ospf/helper.hpp"

#include "controlplane/ospf/counters.hpp"

namespace ramify::control::ospf {

Helper::Helper(Context& context, Interfaces& interfaces, Flooder& flooder)
    : context_(context), interfaces_(interfaces) {
    flooder.local_received.connect(std::bind_front(&Helper::receive, this));
    context.database.changed.connect(
        [this](const Domain& domain, const LsaKey& key, const Lsa*) { notice(domain, key); });
}

void Helper::receive(const Record& record, Interface& interface) {
    const RouterId asker = record.key().advertiser;
    if (record.key() != Grace::key_of(asker)) {
        return;
    }
    const auto grace = Grace::parse(std::get<OpaqueLsa>(record.lsa->body));
    for (auto& [address, neighbor] : interface.neighbors) {
        if (neighbor.id != asker) {
            continue;
        }
        if (record.flushed) {
            neighbor.finish_help();
        } else if (!grace) {
            interface.refuse(counters::lsa_malformed, address);
        } else if (interface.is_point_to_point() || grace->address.value_or(address) == address) {
            const Duration left =
                std::min(grace->period, longest_grace) - record.age(context_.core.now());
            if (neighbor.is_helped() || (left > Duration::zero() && may_help(neighbor))) {
                neighbor.help(std::max(left, Duration::zero()));
            } else if (neighbor.is_full()) {
                Core::count(interface.link, counters::help_refused);
            }
        }
    }
}

/// Section 3.1.
bool Helper::may_help(Neighbor& neighbor) const {
    return context_.settings().restart_helper && !context_.is_restarting && neighbor.is_full() &&
           !neighbor.adjacency().deliveries.has_news();
}

/// Section 3.2. New members are no danger: they make no loop, and the neighbour learns of them.
void Helper::notice(const Domain& domain, const LsaKey& key) {
    if (context_.helped == 0 || !is_topology(key.type)) {
        return;
    }
    for (auto& [id, interface] : interfaces_) {
        if (interface.domain_for(key.type) == &domain) {
            for (auto& [address, neighbor] : interface.neighbors) {
                neighbor.cancel_help("the topology has changed");
            }
        }
    }
}

}  // namespace ramify::control::ospf
