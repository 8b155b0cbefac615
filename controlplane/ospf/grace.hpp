#pragma once

#include <chrono>

#include "controlplane/ospf/lsa.hpp"

namespace ramify::control::ospf {

/// What a grace-LSA says (RFC 3623 appendix A).
struct Grace {
    /// Opaque type 3, and opaque id 0.
    static constexpr Address lsa_id{0x0300'0000};

    enum class Reason : std::uint8_t { unknown, software_restart };

    static constexpr LsaKey key_of(RouterId router) {
        return {LsaType::opaque_link, lsa_id, router};
    }
    /// None if it is cut short, or has no period.
    static std::optional<Grace> parse(const OpaqueLsa& lsa);
    OpaqueLsa serialise() const;

    std::chrono::seconds period{};  ///< From the LSA's age 0.
    Reason reason{};
    std::optional<Address> address;  ///< The restarting router's on the link.

    bool operator==(const Grace&) const = default;
};

}  // namespace ramify::control::ospf
