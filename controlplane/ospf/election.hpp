#pragma once

#include <vector>

#include "common/ospf_config.hpp"

namespace ramify::control::ospf {

/// A link's designated router and its backup, by their addresses. 0.0.0.0 is nobody.
struct Elected {
    Address dr;
    Address backup;

    bool operator==(const Elected&) const = default;
};

struct Candidate {
    RouterId id;
    Address address;
    std::uint8_t priority = 0;
    Elected elected;  ///< In its own view.

    bool claims_dr() const { return elected.dr == address; }
    bool claims_backup() const { return elected.backup == address; }
};

/// RFC 2328 section 9.4. `others` are the neighbours in the state 2-Way or above.
Elected elect(const Candidate& self, std::vector<Candidate> others);

}  // namespace ramify::control::ospf
