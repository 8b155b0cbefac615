#pragma once

#include "common/controller_file.hpp"
#include "controlplane/controller/remembering_store.hpp"
#include "controlplane/controller/role.hpp"
#include "controlplane/controller/term.hpp"

namespace ramify::controller {

/// A gateway's process, which leads or stands by. It lives on the loop.
class Seat final : public Role {
public:
    /// What an election knows.
    struct News {
        std::string leader;
        std::string trouble;
        std::optional<ErrorCode> kind;  ///< Of the trouble, whose words change more often.

        bool operator==(const News&) const = default;
    };

    /// Throws StartError if the TLS files cannot be used.
    Seat(GatewayConfig config, Threads threads);

    /// For a thread that is neither the loop's nor the storage's. A leader goes on leading, with a
    /// new gateway that takes over the routers' trees as after a restart.
    void change(const GatewaySettings& settings);

    void lead(Mandate mandate);
    /// Destroys the gateway and its links, if there are any.
    void stand_by(std::string_view why);
    void hear(News news);

    /// Whether it leads, and is still waiting for routers.
    bool is_starting() const { return term_ && !term_->gateway().has_started(); }

    void describe(v1::GetStatusResponse& status) const override;
    std::string leader() const override;
    Result<central::Gateway*> gateway() override;
    Result<central::DomainsStatus> domains(std::optional<Group> group) override;

private:
    bool begin_term(central::Records records);
    std::string storage() const;

    GatewayConfig config_;
    Threads threads_;
    News news_;
    Mandate mandate_;                          ///< Without its records.
    std::shared_ptr<RememberingStore> store_;  ///< Null unless it leads.
    std::unique_ptr<Term> term_;
};

}  // namespace ramify::controller
