#include "controlplane/ospf/flooder.hpp"

#include "controlplane/ospf/counters.hpp"
#include "controlplane/ospf/grace.hpp"

namespace ramify::control::ospf {

Flooder::Flooder(Context& context, Interfaces& interfaces)
    : context_(context), interfaces_(interfaces) {
    context.database.aged_out.connect([this](Record& record) { flood(record); });
    context.database.removing.connect([this](const Record& record) { forget(record); });
}

void Flooder::receive(Interface& interface, Neighbor& sender, const LsUpdate& update) {
    Arrival arrival{interface, sender};
    for (const LsUpdate::Item& item : update.lsas) {
        if (sender.floods()) {  // BadLSReq ends that.
            receive_lsa(arrival, item);
        }
    }
    if (!arrival.direct_acks.empty()) {
        interface.transmitter.acknowledge(std::move(arrival.direct_acks), sender.destination());
    }
}

void Flooder::originate(Domain& domain, LsaPtr lsa) {
    flood(context_.database.install(domain, std::move(lsa), {}));
}

void Flooder::flush(Record& record) {
    context_.database.age_prematurely(record);
    flood(record);
}

/// Steps 1 to 4.
void Flooder::receive_lsa(Arrival& arrival, const LsUpdate::Item& item) {
    const LsaHeader& header = item.header;
    Parsed<LsaPtr> lsa = parse_shared(item.octets);
    Domain* domain = arrival.interface.domain_for(header.key.type);
    if (!lsa || domain == nullptr) {
        const Counter reason = lsa ? counters::lsa_unwanted : lsa.error();
        arrival.interface.refuse(reason, arrival.sender.address);
        if (reason == counters::lsa_malformed) {
            // Another copy would be no better, and waiting for one would hold up the adjacency.
            arrival.direct_acks.push_back(header);
            arrival.sender.cancel_request(header.key);
        }
        return;
    }
    Record* held = domain->find(header.key);
    if (held == nullptr && header.age == max_age.count() && !context_.database.has_exchanges()) {
        arrival.direct_acks.push_back(header);
    } else if (held == nullptr || std::is_gt(recency(header, held->header(context_.core.now())))) {
        receive_newer(arrival, *domain, header, *std::move(lsa), held);
    } else {
        receive_known(arrival, header, *held);
    }
}

/// Step 5.
void Flooder::receive_newer(Arrival& arrival, Domain& domain, const LsaHeader& header, LsaPtr lsa,
                            const Record* held) {
    const Time now = context_.core.now();
    const LsaKey& key = header.key;
    const bool was_requested = arrival.sender.adjacency().requests.find(key) != nullptr;
    const bool asks_for_help = key == Grace::key_of(arrival.sender.id);
    if (!context_.database.has_room(asks_for_help ? LsaType::router : key.type, header.length,
                                    held)) {
        // With no acknowledgment it comes again, and there may be room by then.
        arrival.interface.refuse(counters::lsa_limit, arrival.sender.address);
        arrival.sender.cancel_request(key);
        return;
    }
    if (held != nullptr && now < held->replaceable && !was_requested) {
        Core::count(arrival.interface.link, counters::too_soon);
        return;
    }

    Record& record =
        context_.database.install(domain, std::move(lsa), std::chrono::seconds(header.age));
    // One graceful restart may follow another at once, and its LSA goes no further than the link.
    if (!was_requested && key.type != LsaType::opaque_link) {
        record.replaceable = now + context_.settings().min_ls_arrival;
    }
    // Table 19.
    if (!flood(record, &arrival) && (!arrival.is_at_backup() || arrival.is_from_dr())) {
        arrival.interface.acknowledge_later(header);
    }
    if (asks_for_help && was_requested && !arrival.sender.is_helped()) {
        // It may have completed the adjacency, which had to be full before (RFC 3623 section 3.1).
    } else if (key.type == LsaType::opaque_link) {
        local_received(record, arrival.interface);
    } else if (key.advertiser == context_.id ||
               (key.type == LsaType::network && context_.core.links.is_own(key.id))) {
        own_received(record, arrival.interface);
    }
}

/// Steps 6 to 8.
void Flooder::receive_known(Arrival& arrival, const LsaHeader& header, Record& held) {
    const Time now = context_.core.now();
    Adjacency& adjacency = arrival.sender.adjacency();
    if (adjacency.requests.find(header.key) != nullptr) {
        arrival.sender.handle(Neighbor::Event::bad_ls_req);
    } else if (std::is_eq(recency(header, held.header(now)))) {
        if (!adjacency.deliveries.acknowledge(header)) {
            arrival.direct_acks.push_back(header);
        } else if (arrival.is_at_backup() && arrival.is_from_dr()) {
            arrival.interface.acknowledge_later(header);
        }
    } else if (const bool wraps = held.flushed && held.lsa->header.sequence == max_sequence;
               !wraps && now >= held.returnable) {
        held.returnable = now + context_.settings().min_ls_arrival;
        adjacency.deliveries.send(held);
    }
}

/// Section 13.3.
bool Flooder::flood(Record& record, const Arrival* arrival) {
    bool goes_back = false;
    for (auto& [id, interface] : interfaces_) {
        if (interface.domain_for(record.key().type) == record.domain) {
            const bool came_here = arrival != nullptr && &arrival->interface == &interface;
            const bool goes = flood_out_of(interface, record, came_here ? arrival : nullptr);
            goes_back = goes_back || (goes && came_here);
        }
    }
    return goes_back;
}

bool Flooder::flood_out_of(Interface& interface, Record& record, const Arrival* arrival) {
    interface.flooding.erase(record.key());
    bool is_needed = false;
    for (auto& [address, neighbor] : interface.neighbors) {
        if (!neighbor.floods()) {
            continue;
        }
        Deliveries& deliveries = neighbor.adjacency().deliveries;
        deliveries.supersede(record);
        if (lacks(neighbor, record) && (arrival == nullptr || &neighbor != &arrival->sender)) {
            deliveries.expect_acknowledgment(record);
            is_needed = true;
        }
    }
    const bool is_left_to_others =
        arrival != nullptr && (arrival->is_from_dr() || arrival->is_at_backup() ||
                               arrival->sender.address == interface.elected().backup);
    if (is_needed && !is_left_to_others) {
        interface.flood(record);
    }
    return is_needed && !is_left_to_others;
}

void Flooder::forget(const Record& record) {
    for (auto& [id, interface] : interfaces_) {
        if (interface.domain_for(record.key().type) != record.domain) {
            continue;
        }
        interface.flooding.erase(record.key());
        for (auto& [address, neighbor] : interface.neighbors) {
            if (neighbor.floods()) {
                neighbor.adjacency().deliveries.forget(record.key());
            }
        }
    }
}

/// Step 1b, which also settles any request for the LSA.
bool Flooder::lacks(Neighbor& neighbor, const Record& record) const {
    if (const LsaHeader* described = neighbor.adjacency().requests.find(record.key())) {
        const auto order = recency(record.header(context_.core.now()), *described);
        if (std::is_gteq(order)) {
            neighbor.cancel_request(record.key());
        }
        if (std::is_lteq(order)) {
            return false;
        }
    }
    return neighbor.adjacency().exchange.takes(record.key().type);
}

}  // namespace ramify::control::ospf
