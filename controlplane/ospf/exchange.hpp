#pragma once

#include "controlplane/ospf/adjacency.hpp"

namespace ramify::control::ospf {

/// One attempt at describing the two databases to each other (RFC 2328 sections 10.6 and 10.8).
class Exchange {
public:
    enum class Outcome : std::uint8_t { nothing, negotiated, done, mismatch };

    /// Begins by claiming to be the master.
    Exchange(Attachment& attachment, Requests& requests, Deliveries& deliveries,
             std::uint32_t sequence);

    Outcome receive(const Description& description, RouterId sender);
    bool send_next(Address destination);

    /// The neighbour's, once the two have negotiated.
    std::optional<std::uint8_t> options() const {
        return last_received_ ? std::optional(last_received_->options) : std::nullopt;
    }
    /// RFC 1584 section 14.4.
    bool is_multicast() const { return (options().value_or(0) & option::multicast) != 0; }
    /// Whether the neighbour knows LSAs of this type (also RFC 5250 section 3.1).
    bool takes(LsaType type) const {
        return is_opaque(type) ? (options().value_or(0) & option::opaque) != 0
                               : type != LsaType::group || is_multicast();
    }

private:
    /// What tells a duplicate.
    struct Stamp {
        bool init = false;
        bool more = false;
        bool master = false;
        std::uint8_t options = 0;
        std::uint32_t sequence = 0;

        static Stamp of(const Description& packet) {
            return {packet.init, packet.more, packet.master, packet.options, packet.sequence};
        }
        bool operator==(const Stamp&) const = default;
    };

    Outcome negotiate(const Description& description, RouterId sender);
    bool is_next(const Description& description) const;
    Outcome accept(const Description& description);
    void describe_more();
    /// False if the packet is full before the domain is through.
    bool describe(Domain& domain);
    void owe();

    Attachment& attachment_;
    Requests& requests_;
    Deliveries& deliveries_;
    Description outgoing_;
    std::optional<Stamp> last_received_;
    bool is_owed_ = false;
    bool is_done_ = false;
    Timer resending_;

    /// In place of a database summary list. What changes behind this place is flooded anyway.
    std::size_t described_ = 0;  ///< Domains that are through.
    LsaKey next_key_;
};

}  // namespace ramify::control::ospf
