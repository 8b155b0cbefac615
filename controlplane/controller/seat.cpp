#include "controlplane/controller/seat.hpp"

#include <set>

#include "common/text.hpp"
#include "controlplane/controller/api_messages.hpp"
#include "rpc/tls.hpp"

namespace ramify::controller {

void Seat::change(const GatewaySettings& settings) {
    const auto store = threads_.loop.call([&] {
        term_.reset();
        config_.settings = settings;
        return store_;
    });
    if (!store) {
        return;
    }
    // This waits for a store that the old gateway had begun.
    central::Records records = threads_.storage.call([&] { return store->records(); });
    threads_.loop.call([&] {
        if (store == store_) {
            begin_term(std::move(records));
        }
    });
}

bool Seat::begin_term(central::Records records) {
    const auto resign = [this, tell = mandate_.resign](Error why) {
        stand_by(why.message);
        tell(std::move(why));
    };
    try {
        term_ = std::make_unique<Term>(
            config_.settings, threads_,
            Mandate{mandate_.election_id, std::move(records), store_, resign});
    } catch (const StartError& error) {
        store_.reset();
        resign({ErrorCode::invalid, fmt::format("{}: {}", storage(), error.what())});
    }
    return term_ != nullptr;
}

Seat::Seat(GatewayConfig config, Threads threads) : config_(std::move(config)), threads_(threads) {
    value_or_throw(check_tls(config_.settings.tls));
}

void Seat::lead(Mandate mandate) {
    const std::size_t records = mandate.records.size();
    store_ = std::make_shared<RememberingStore>(std::move(mandate.store), mandate.records);
    mandate_ = std::move(mandate);
    if (!begin_term(std::exchange(mandate_.records, {}))) {
        return;
    }
    const std::uint64_t id = term_->election_id();
    log::info("leading the domain {}{}, with {} from {}", config_.settings.domain,
              id != 0 ? fmt::format(" under election id {}", id) : "", count_of(records, "record"),
              storage());
}

void Seat::stand_by(std::string_view why) {
    if (std::exchange(store_, nullptr)) {
        term_.reset();
        news_.leader.clear();
        log::info("no longer leading: {}", why);
    }
}

void Seat::hear(News news) {
    if (news.kind && news.kind != news_.kind) {
        log::warning("{}", news.trouble);
    } else if (!news.kind && news_.kind == ErrorCode::unavailable) {
        log::info("in touch with etcd");
    }
    if (!term_ && !news.leader.empty() && news.leader != news_.leader) {
        log::info("standing by while {} leads", news.leader);
    }
    news_ = std::move(news);
}

std::string Seat::storage() const {
    return config_.etcd ? "etcd " + config_.etcd->prefix : config_.database;
}

void Seat::describe(v1::GetStatusResponse& status) const {
    status.set_name(config_.name);
    status.set_role(term_ ? v1::ROLE_LEADER : v1::ROLE_STANDBY);
    status.set_domain(config_.settings.domain);
    status.set_leader(leader());
    status.set_storage(storage());
    status.set_trouble(term_ && news_.trouble.empty() ? term_->trouble() : news_.trouble);
    if (term_) {
        status.set_election_id(term_->election_id());
        status.set_started(term_->gateway().has_started());
        add_usage(term_->gateway().usage(), status);
    }
}

std::string Seat::leader() const {
    return term_ ? config_.name : news_.leader;
}

Result<central::Gateway*> Seat::gateway() {
    if (term_) {
        return &term_->gateway();
    }
    if (!news_.leader.empty()) {
        return fail(ErrorCode::unavailable, "{} stands by; ask the leader, {}", config_.name,
                    news_.leader);
    }
    return fail(ErrorCode::unavailable, "{} stands by, and knows of no leader{}{}", config_.name,
                news_.trouble.empty() ? "; try again" : ": ", news_.trouble);
}

Result<central::DomainsStatus> Seat::domains(std::optional<Group> group) {
    central::DomainsStatus status = TRY(gateway())->domains();
    if (!group) {
        return status;
    }
    std::erase_if(status.tunnels, [&](const central::DomainsStatus::Tunnel& tunnel) {
        return std::ranges::find(tunnel.groups, *group) == tunnel.groups.end();
    });
    std::set<std::string> ends{config_.settings.domain};
    for (central::DomainsStatus::Tunnel& tunnel : status.tunnels) {
        tunnel.groups = {*group};
        ends.insert({tunnel.one, tunnel.other});
    }
    std::erase_if(status.domains, [&](const auto& domain) { return !ends.contains(domain.name); });
    return status;
}

}  // namespace ramify::controller
