#include "controlplane/reunite/cookies.hpp"

namespace ramify::control::reunite {
namespace {

/// Never 0, which means none.
std::uint64_t number_from(const Digest& digest) {
    return ByteReader(digest).u64() | 1U;
}

}  // namespace

Challenge Cookies::challenge(const Applicant& applicant, const Offer& offer, Admission admission,
                             Time now) const {
    return {applicant.token, bake(applicant, offer, admission, now), offer};
}

std::optional<Admission> Cookies::check(const Applicant& applicant, const Join::Answer& answer,
                                        Time now) const {
    for (const Time time : {now, now - period}) {
        for (const Admission admission : {Admission::chosen, Admission::forced}) {
            if (bake(applicant, answer.offer, admission, time) == answer.cookie) {
                return admission;
            }
        }
    }
    return std::nullopt;
}

Cookie Cookies::bake(const Applicant& applicant, const Offer& offer, Admission admission,
                     Time time) const {
    OctetWriter facts;
    facts.bytes(
        Packet{applicant.root, Branch{applicant.token, applicant.receiver, offer}}.serialise());
    facts.u8(std::to_underlying(admission)).u64(time.time_since_epoch() / period);
    return Cookie{number_from(hmac_sha256(secret_, std::move(facts).take()))};
}

Token random_token() {
    return Token{number_from(random_secret())};
}

}  // namespace ramify::control::reunite
