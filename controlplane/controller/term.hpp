#pragma once

#include <deque>

#include "controlplane/controller/border_link.hpp"
#include "controlplane/controller/report_link.hpp"
#include "controlplane/controller/root_link.hpp"
#include "controlplane/controller/store.hpp"
#include "controlplane/controller/table_link.hpp"

namespace ramify::controller {

/// The threads that a gateway uses.
struct Threads {
    control::Loop& loop;
    Completions& completions;
    control::Loop& storage;  ///< Where stores block. It must end before the loop does.
};

/// A gateway and all its links, for as long as this process leads. It lives on the loop.
class Term final : private central::GatewayPlatform {
public:
    /// Throws StartError if it cannot read the records. `mandate.resign` may destroy the term.
    Term(const GatewaySettings& settings, Threads threads, Mandate mandate);

    central::Gateway& gateway() { return gateway_; }
    const central::Gateway& gateway() const { return gateway_; }
    std::uint64_t election_id() const { return context_.election_id; }
    /// Why the latest store failed, if it did.
    const std::string& trouble() const { return trouble_; }

private:
    void write(central::RouterIndex router, central::Batch batch) override;
    void send(central::RouterIndex router, const std::string& interface,
              control::Octets packet) override;
    void write_border(central::RouterIndex router,
                      const control::border::FactBatch& batch) override;
    void read_ospf(central::RouterIndex router) override;
    void store(central::RecordChanges changes, std::function<void(Result<>)> done) override;
    void attach(std::size_t root) override;
    void tell_root(central::ToRoot message) override;
    std::chrono::system_clock::time_point wall_time() const override;
    void log(log::Level level, std::string_view message) override;

    void finish_store(Result<> result);
    void resign(Error why);

    const GatewaySettings& settings_;
    Threads threads_;
    std::chrono::system_clock::time_point wall_start_ = std::chrono::system_clock::now();
    std::chrono::steady_clock::time_point start_ = std::chrono::steady_clock::now();
    std::shared_ptr<Store> store_;
    std::function<void(Error)> resign_;
    std::optional<control::Timer> resigning_;
    std::deque<std::function<void(Result<>)>> open_stores_;  ///< The gateway's, and `settle_`'s.
    control::Timer settle_;
    std::string trouble_;
    /// Tells a store that ends late whether the term is still there.
    std::shared_ptr<Term*> self_ = std::make_shared<Term*>(this);
    Dialer dialer_{settings_.tls};
    std::optional<RootLink> root_;
    central::Gateway gateway_;
    LinkContext context_;
    std::deque<TableLink> tables_;
    std::deque<ReportLink> reports_;
    std::map<central::RouterIndex, BorderLink> borders_;
};

}  // namespace ramify::controller
