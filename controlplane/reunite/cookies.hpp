#pragma once

#include "controlplane/core/scheduler.hpp"
#include "controlplane/reunite/crypto.hpp"
#include "controlplane/reunite/packet.hpp"

namespace ramify::control::reunite {

/// A receiver's wish to join a group.
struct Applicant {
    Endpoint root;
    Endpoint receiver;
    Token token{};
};

/// How a receiver comes to a node.
enum class Admission : std::uint8_t {
    chosen,  ///< By its JOIN, or by a BRANCH whose way parts from the receiver's there.
    forced,  ///< By a FORCED_JOIN, as no node further down would take it.
};

/// Makes challenges and knows their answers, with no memory of either. So forged JOINs take no
/// room, and start no stream: the cookie goes to the address that they name.
class Cookies {
public:
    /// A cookie is good until the end of the period after its own.
    static constexpr std::chrono::seconds period{10};

    Challenge challenge(const Applicant& applicant, const Offer& offer, Admission admission,
                        Time now) const;
    /// None unless it answers one of ours.
    std::optional<Admission> check(const Applicant& applicant, const Join::Answer& answer,
                                   Time now) const;

private:
    Cookie bake(const Applicant& applicant, const Offer& offer, Admission admission,
                Time time) const;

    Digest secret_ = random_secret();
};

Token random_token();

}  // namespace ramify::control::reunite
