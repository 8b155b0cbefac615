#include "controlplane/ospf/exchange.hpp"

namespace ramify::control::ospf {

Exchange::Exchange(Attachment& attachment, Requests& requests, Deliveries& deliveries,
                   std::uint32_t sequence)
    : attachment_(attachment),
      requests_(requests),
      deliveries_(deliveries),
      outgoing_{.options = static_cast<std::uint8_t>(attachment.area.options() | option::opaque),
                .init = true,
                .more = true,
                .master = true,
                .sequence = sequence},
      resending_(attachment.context.core.scheduler, [this] { owe(); }) {
    owe();
}

Exchange::Outcome Exchange::receive(const Description& description, RouterId sender) {
    if (!last_received_) {
        return negotiate(description, sender);
    }
    if (Stamp::of(description) == last_received_) {
        if (!outgoing_.master) {
            owe();
        }
        return Outcome::nothing;
    }
    return is_next(description) ? accept(description) : Outcome::mismatch;
}

bool Exchange::send_next(Address destination) {
    // The neighbour cannot describe more until it has this packet, which bounds the request list.
    if (!is_owed_ || requests_.size() >= Requests::enough) {
        return false;
    }
    is_owed_ = false;
    outgoing_.mtu = attachment_.transmitter.mtu();
    attachment_.transmitter.send(outgoing_, destination);
    if (outgoing_.master) {
        resending_.start(attachment_.settings().retransmit_interval);
    }
    return true;
}

Exchange::Outcome Exchange::negotiate(const Description& description, RouterId sender) {
    const bool is_claim =
        description.init && description.more && description.master && description.headers.empty();
    const bool is_answer =
        !description.init && !description.master && description.sequence == outgoing_.sequence;
    const bool is_master = sender < attachment_.context.id;
    if (is_master ? is_answer : is_claim) {
        outgoing_.master = is_master;
        const Outcome outcome = accept(description);
        return outcome == Outcome::nothing ? Outcome::negotiated : outcome;
    }
    if (is_claim) {
        owe();  // It was not ready for the first one, and is now.
    }
    return Outcome::nothing;
}

bool Exchange::is_next(const Description& description) const {
    return !is_done_ && requests_.size() < Requests::enough && !description.init &&
           description.master != outgoing_.master && description.options == options() &&
           description.sequence == outgoing_.sequence + (outgoing_.master ? 0 : 1);
}

Exchange::Outcome Exchange::accept(const Description& description) {
    last_received_ = Stamp::of(description);
    resending_.stop();
    is_owed_ = false;
    for (const LsaHeader& header : description.headers) {
        Domain* domain = attachment_.domain_for(header.key.type);
        if (domain == nullptr) {
            return Outcome::mismatch;
        }
        const Record* held = domain->find(header.key);
        if (held == nullptr || std::is_gt(recency(header, held->header(attachment_.now())))) {
            requests_.add(header);
        }
    }

    if (!outgoing_.master || outgoing_.more || description.more) {
        outgoing_.sequence = description.sequence + (outgoing_.master ? 1 : 0);
        describe_more();
        is_done_ = !outgoing_.master && !outgoing_.more && !description.more;
    } else {
        is_done_ = true;
    }
    return is_done_ ? Outcome::done : Outcome::nothing;
}

void Exchange::describe_more() {
    outgoing_.init = false;
    outgoing_.headers.clear();
    const std::array domains{&attachment_.local, &attachment_.area,
                             attachment_.domain_for(LsaType::external)};
    while (described_ < domains.size() &&
           (domains.at(described_) == nullptr || describe(*domains.at(described_)))) {
        ++described_;
    }
    outgoing_.more = described_ < domains.size();
    owe();
}

bool Exchange::describe(Domain& domain) {
    const std::size_t most =
        (attachment_.transmitter.room() - Description::fixed_size) / lsa_header_size;
    for (auto each = domain.records.lower_bound(next_key_); each != domain.records.end(); ++each) {
        auto& [key, record] = *each;
        if (!takes(key.type)) {
            continue;
        }
        if (record.flushed) {
            deliveries_.expect_acknowledgment(record);
            deliveries_.send(record);
        } else if (outgoing_.headers.size() == most) {
            next_key_ = key;
            return false;
        } else {
            outgoing_.headers.push_back(record.header(attachment_.now()));
        }
    }
    next_key_ = {};
    return true;
}

void Exchange::owe() {
    is_owed_ = true;
    attachment_.transmitter.wake();
}

}  // namespace ramify::control::ospf
