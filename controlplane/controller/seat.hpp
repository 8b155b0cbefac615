#pragma once

#include "common/controller_file.hpp"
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

    /// `config` must outlive it.
    Seat(const GatewayConfig& config, Threads threads) : config_(config), threads_(threads) {}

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
    std::string storage() const;

    const GatewayConfig& config_;
    Threads threads_;
    News news_;
    std::unique_ptr<Term> term_;
};

}  // namespace ramify::controller
